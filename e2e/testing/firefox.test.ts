import { firefox } from 'playwright';
import { describe } from 'vitest';
import { findOnPath } from '../support/chromium.ts';
import { testAttach } from './attach.ts';

const findFirefox = () => process.env.GATTWAY_FIREFOX ?? findOnPath(['firefox-esr', 'firefox']);

// This channel drives a stock Firefox, over WebDriver BiDi.
describe.runIf(findFirefox())('where Firefox is installed', () => {
  testAttach('Firefox', () => firefox.launch({ channel: 'moz-firefox', executablePath: findFirefox() }));
});
