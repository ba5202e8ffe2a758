import { describe } from 'vitest';
import { testLibraries } from '../engines/libraries.ts';
import { requireEngine } from '../support/require-engine.ts';
import { testFrames } from './frames.ts';
import { testHostilePage } from './hostile-page.ts';
import { testInstalling } from './installing.ts';
import { testMainPath } from './main-path.ts';
import { testOptions } from './options.ts';
import { testOwnTag } from './own-tag.ts';
import { testPrompts } from './prompts.ts';
import { useRig } from './rig.ts';
import { testSessions } from './sessions.ts';
import { testSites } from './sites.ts';

/** The same tests for each browser, in one launch of it. */
export function testExtension(engine) {
  if (!requireEngine(engine)) return;
  const rig = useRig(engine);

  describe('the main path', () => testMainPath(rig));
  describe('sites', () => testSites(rig));
  describe('unmodified libraries', () =>
    testLibraries(rig.tab, async (options) => ({ ...(await rig.startScene(options)), tag: () => '' })));
  describe('the prompt window', () => testPrompts(rig));
  describe('the options', () => testOptions(rig));
  describe('sessions', () => testSessions(rig));
  describe('a hostile page', () => testHostilePage(rig));
  describe('installing', () => testInstalling(rig));
  describe("a page's own tag wins", () => testOwnTag(rig));
  describe('frames', () => testFrames(rig));
}
