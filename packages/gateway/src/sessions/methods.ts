import type { Method, Params, Result } from '@gattway/protocol';
import type { AfterReply } from '../client.ts';
import type { RadioAccess } from './radio-access.ts';

export type RadioMethod = Exclude<Method, `session.${string}`>;

type Outcome<M extends Method> = Result<M> extends null ? void : Result<M>;

type Handlers = {
  [M in RadioMethod]: (
    access: RadioAccess,
    params: Params<M>,
    afterReply: AfterReply,
  ) => Outcome<M> | Promise<Outcome<M>>;
};

/** Each handler takes its place in the device's queue before it returns, so calls keep their order. */
const HANDLERS: Handlers = {
  'chooser.open': (access, request, afterReply) => access.openChooser(request, afterReply),
  'chooser.choose': (access, { chooser, device }) => access.choose(chooser, device),
  'chooser.close': (access, { chooser }) => access.closeChooser(chooser),

  'device.list': ({ devices }) => devices.ids().map((id) => devices.describe(id)),
  'device.forget': (access, { device }) => access.forget(device),

  'watch.start': ({ feed }, { device }) => feed.startWatch(device),
  'watch.stop': ({ feed }, { device }) => feed.stopWatch(device),

  'scan.start': (access, request) => access.startScan(request),
  'scan.stop': ({ feed }, { scan }) => feed.stopScan(scan),
  'scan.adopt': ({ feed, devices }, { device }) => devices.grant(feed.grantFor(device)),

  'gatt.connect': (access, request, afterReply) => access.openConnection(request).open(afterReply),
  'gatt.discover': (access, { connection }) => access.connection(connection).completeTable(),
  'gatt.disconnect': (access, { connection }) => access.disconnect(connection),
  'gatt.read': async (access, { connection, attribute }) => ({
    value: await access.connection(connection).read(attribute),
  }),
  'gatt.write': (access, { connection, attribute, value, mode = 'either' }) =>
    access.connection(connection).write(attribute, value, mode),
  'gatt.subscribe': (access, { connection, attribute }, afterReply) =>
    access.connection(connection).subscribe(attribute, afterReply),
  'gatt.unsubscribe': (access, { connection, attribute }) =>
    access.connection(connection).unsubscribe(attribute),
  'gatt.writeReliably': (access, { connection, writes }) =>
    access.connection(connection).writeReliably(writes),
  'gatt.rssi': async (access, { connection }) => ({ rssi: await access.connection(connection).readRssi() }),
  'gatt.link': (access, { connection }) => access.connection(connection).describeLink(),
  'gatt.priority': (access, { connection, priority }) => access.connection(connection).setPriority(priority),

  'pairing.answer': (access, answer) => access.connection(answer.connection).prompter.answer(answer),
};

/** The request rate never refuses these, or a client over its quota could not let go of what it holds. */
export const RELEASING_METHODS: ReadonlySet<string> = new Set<Method>([
  'chooser.close',
  'watch.stop',
  'scan.stop',
  // A lookup in the page waits for this one, and a connection acts on it only once.
  'gatt.discover',
  'gatt.disconnect',
  'pairing.answer',
]);

export function callRadioMethod<M extends RadioMethod>(
  access: RadioAccess,
  method: M,
  params: Params<M>,
  afterReply: AfterReply,
): unknown {
  return HANDLERS[method](access, params, afterReply);
}
