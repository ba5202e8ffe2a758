import { isBlocklistedFilter } from '@gattway/protocol';
import type { Client } from '../client/client.ts';
import { exception } from '../idl/operation.ts';
import type { Devices } from './devices.ts';
import { blocklistedFilter, rethrow } from './errors.ts';
import type { ScanRequest } from './options.ts';

export interface Scan {
  readonly request: ScanRequest;
  isActive: boolean;
  stop(): void;
}

/** Undefined if the prompt was dismissed. */
export type AskToScan = () => Promise<boolean | undefined>;

export async function startScan(
  client: Client,
  devices: Devices,
  request: ScanRequest,
  ask: AskToScan | undefined,
): Promise<Scan> {
  await checkAllowed(client, request);
  const isAllowed = ask ? await ask() : true;
  if (isAllowed === undefined) throw exception('InvalidStateError', 'User canceled the permission prompt.');
  if (!isAllowed) throw exception('NotAllowedError', 'requestLEScan() call is blocked by user.');

  const session = client.session();
  const id = session.nextId();
  const scan: Scan = {
    request,
    isActive: true,
    stop() {
      if (scan.isActive) session.release('scan.stop', { scan: id });
      end();
    },
  };
  const stopListening = session.listen({
    advertisement: (event) => event.scan === id && devices.heard(event.device).advertise(event),
    'scan.stopped': (event) => event.scan === id && end(),
    ended: end,
  });

  function end(): void {
    scan.isActive = false;
    stopListening();
  }

  await session.request('scan.start', { scan: id, ...request }).catch((error) => {
    end();
    rethrow(error);
  });
  return scan;
}

/** Spares the user a prompt whose answer could not matter. */
async function checkAllowed(client: Client, { filters }: ScanRequest): Promise<void> {
  const session = client.session();
  await session.whenReady().catch(rethrow);
  const { scan, exemptions = [] } = session.access ?? {};
  if (!scan) throw exception('SecurityError', 'The token does not allow scanning.');
  if (filters?.some((filter) => isBlocklistedFilter(filter, exemptions)))
    throw blocklistedFilter('requestLEScan');
}
