import { testExtension } from './index.ts';

testExtension('chromium');
