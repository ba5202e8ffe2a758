import { testEngine } from './engines/index.ts';

testEngine('chromium');
