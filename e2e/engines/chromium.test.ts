import { testEngine } from './index.ts';

testEngine('chromium');
