import { describe } from 'vitest';
import { radioContract } from './contract/index.ts';
import { open } from './support/helpers.ts';

const inProcess = (simulator, options) => open(() => simulator.openTransport(), options);
const overTcp = async (simulator, options) => open((await simulator.listen()).url, options);

describe('in process', () => radioContract(inProcess));
describe('over TCP', () => radioContract(overTcp));
