import { testExtension } from './index.ts';

testExtension('firefox');
