import { testEngine } from './engines/index.ts';

testEngine('webkit');
