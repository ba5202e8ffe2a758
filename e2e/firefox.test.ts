import { testEngine } from './engines/index.ts';

testEngine('firefox');
