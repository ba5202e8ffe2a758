import { afterAll, afterEach, beforeAll, describe } from 'vitest';
import { requireEngine } from '../support/require-engine.ts';
import { testChooser } from './chooser.ts';
import { testContexts } from './contexts.ts';
import { testDevices } from './devices.ts';
import { testLibraries } from './libraries.ts';
import { testNeighbours } from './neighbours.ts';
import { testScriptTag } from './script-tag.ts';
import { Tab } from './tab.ts';

/** The same tests for each engine, in one launch of it. */
export function testEngine(engine) {
  if (!requireEngine(engine)) return;

  const tab = new Tab(engine);
  beforeAll(() => tab.launch());
  afterEach(() => tab.goto('about:blank'));
  afterAll(() => tab.quit());

  describe('devices', () => testDevices(tab));
  describe('the chooser', () => testChooser(tab));
  describe('contexts', () => testContexts(tab));
  describe('the script tag', () => testScriptTag(tab));
  describe("among a page's own code", () => testNeighbours(tab));
  describe('unmodified libraries', () => testLibraries(tab));
}
