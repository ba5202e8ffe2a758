import type { Prompts } from '@gattway/polyfill/api/bluetooth';
import type { Client } from '@gattway/polyfill/client/client';
import { encode } from '@gattway/polyfill/client/codec';
import { exception } from '@gattway/polyfill/idl/operation';
import { toException } from '@gattway/polyfill/model/errors';
import type { DeviceRequest } from '@gattway/polyfill/model/options';
import { GattwayError, LIMITS, notification, toBase64, type DeviceInfo } from '@gattway/protocol';
import { DISALLOWED, type PageMessage } from '../port-messages.ts';
import { listen, post } from './bridge.ts';

let lastId = 0;

/** The user answers in the extension's own window. The page hears only the outcome. */
export function promptsOf(client: Client): Prompts {
  return {
    areInteractive: true,
    choose: (request) => choose(client, request),
    askToScan: () => ask({ type: 'askToScan', id: ++lastId }),
  };
}

async function choose(client: Client, request: DeviceRequest): Promise<DeviceInfo> {
  const call = encode(notification('chooser.open', { chooser: 0, ...request }));
  if (call.length > LIMITS.frameBytes) throw exception('TypeError', 'The filters are too large.');
  const asked = ask<DeviceInfo>({ type: 'choose', id: ++lastId, request: toBase64(call) });
  client.keep(asked);
  const chosen = await asked.finally(() => client.letGo(asked));
  // The answer may have overtaken what the choice set off in the session, such as a wider table.
  const devices = await client
    .session()
    .request('device.list', {})
    .catch(() => []);
  return devices.find(({ id }) => id === chosen.id) ?? chosen;
}

function ask<Answer>(question: PageMessage & { id: number }): Promise<Answer> {
  const lifetime = new AbortController();
  return new Promise<Answer>((resolve, reject) => {
    listen((reply) => {
      if (reply.type === 'ended' && reply.error.message === DISALLOWED) {
        const method = question.type === 'choose' ? 'requestDevice' : 'requestLEScan';
        reject(exception('SecurityError', `Failed to execute '${method}' on 'Bluetooth': ${DISALLOWED}`));
      } else if (reply.type === 'ended') {
        reject(toException(GattwayError.fromWire(reply.error)));
      } else if (reply.type === 'answer' && reply.id === question.id) {
        resolve(reply.answer as Answer);
      } else if (reply.type === 'exception' && reply.id === question.id) {
        reject(exception(reply.name, reply.message, reply.cause && GattwayError.fromWire(reply.cause)));
      }
    }, lifetime.signal);
    post(question);
  }).finally(() => lifetime.abort());
}
