// Runs in the sites that the user has switched off.
import { tellPageScript, WITHDRAW } from '../installing.ts';

// Firefox runs it on every port of their hosts, and gives it their origins in its own address.
const { fileName = '' } = new Error() as { fileName?: string };
const origins = new URLSearchParams(fileName.split('?')[1]);
if (origins.size === 0 || origins.has(window.origin)) tellPageScript(WITHDRAW);
