// `@gattway/radio/relay`: a controller whose host stack is on another machine. It loads none of that stack.
export type { RadioSource } from '../sources/source.ts';
export { H4Relay } from './h4-relay.ts';
export { RelayedController } from './relayed-controller.ts';
