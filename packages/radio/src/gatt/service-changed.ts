import { isDeepStrictEqual } from 'node:util';
import { canonicalUuid } from '@gattway/protocol';
import type { Service } from '../interface.ts';
import { ignoreRefusal, Op, pdu, type Request } from './pdu.ts';
import { Configuration, configurationOf, configure } from './values.ts';

const GENERIC_ATTRIBUTE = canonicalUuid(0x1801);
const SERVICE_CHANGED = canonicalUuid(0x2a05);

/**
 * Keeps a link subscribed to Service Changed. Some devices answer each subscription with an indication, so
 * subscribing after every discovery would never end.
 */
export class ServiceChanged {
  /** The handle of its value, on a device that has it. */
  handle: number | undefined;
  isSubscribed = false;
  #table: Service[] | undefined;
  /** Whether the last discovery subscribed although the table had not changed. */
  #wasRenewed = false;

  /** Called after each discovery. */
  async follow(request: Request, table: Service[]): Promise<void> {
    const changed = table
      .find(({ uuid }) => uuid === GENERIC_ATTRIBUTE)
      ?.characteristics.find(({ uuid }) => uuid === SERVICE_CHANGED);
    const isSameTable = isDeepStrictEqual(table, this.#table);
    const wasRenewed = this.#wasRenewed;
    this.handle = changed?.handle;
    this.#table = table;
    this.#wasRenewed = false;
    const descriptor = changed && configurationOf(changed);
    if (!changed || !descriptor) return;
    if (isSameTable) {
      if (wasRenewed) return;
      // A device that rebuilds the same table may still forget the subscription.
      const setting = await request(pdu(Op.read, [descriptor.handle])).catch(ignoreRefusal);
      if (setting?.[0]) return;
      this.#wasRenewed = true;
    }
    const accepted = configure(request, changed, Configuration.indicate).then(() => true, ignoreRefusal);
    this.isSubscribed = (await accepted) ?? false;
  }
}
