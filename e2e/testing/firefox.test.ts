import { firefox } from 'playwright';
import { describe } from 'vitest';
import { findFirefox } from '../support/browsers.ts';
import { testAttach } from './attach.ts';

// This channel drives a stock Firefox, over WebDriver BiDi.
describe.runIf(findFirefox())('where Firefox is installed', () => {
  testAttach('Firefox', () => firefox.launch({ channel: 'moz-firefox', executablePath: findFirefox() }));
});
