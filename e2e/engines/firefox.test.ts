import { testEngine } from './index.ts';

testEngine('firefox');
