import { launchChromium } from '../support/chromium.ts';
import { testAttach } from './attach.ts';

// With its own Web Bluetooth, which `attach` must replace.
testAttach('Chromium', () => launchChromium(['--enable-features=WebBluetooth']));
