// `@gattway/hub/dialling`: what an uplink and a satellite share. It loads no store, so that a satellite stays small.
export { readJson, wireError } from '../relay/calls.ts';
export { dial, NotServedError } from './dial.ts';
export { probe, requestHealth, type Probe } from './probe.ts';
export { redial } from './redial.ts';
export { checkTarget, type Service, type Target, type TargetOptions } from './target.ts';
