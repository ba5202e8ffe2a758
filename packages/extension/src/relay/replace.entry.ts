// Runs in every site while the user wants the browser's own Bluetooth replaced.
import { REPLACE, tellPageScript } from '../installing.ts';

tellPageScript(REPLACE);
