import { testEngine } from './index.ts';

testEngine('webkit');
