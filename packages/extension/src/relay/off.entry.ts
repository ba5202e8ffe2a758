// Runs in the sites that the user has switched off.
import { tellPageScript, WITHDRAW } from '../installing.ts';

tellPageScript(WITHDRAW);
