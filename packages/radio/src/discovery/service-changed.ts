import { isDeepStrictEqual } from 'node:util';
import type { Characteristic, Service } from '../interface.ts';
import { ignoreRefusal, Op, pdu, type Request } from '../att/pdu.ts';
import { Configuration, configurationOf, configure } from '../att/values.ts';

/**
 * Keeps a link subscribed to Service Changed. Some devices answer each subscription with an indication, so
 * subscribing after every discovery would never end.
 */
export class ServiceChanged {
  /** The handle of its value, on a device that has it. */
  handle: number | undefined;
  isSubscribed = false;
  #table: Service[] | undefined;
  /** Whether the last call subscribed for a second time. */
  #wasRenewed = false;

  /** Called after each discovery. Returns whether the device could have changed its table unnoticed until now. */
  async follow(request: Request, changed: Characteristic | undefined, table: Service[]): Promise<boolean> {
    const hasMoved = changed?.handle !== this.handle;
    const isSameTable = isDeepStrictEqual(table, this.#table);
    const wasRenewed = this.#wasRenewed;
    this.handle = changed?.handle;
    this.#table = table;
    this.#wasRenewed = false;
    const descriptor = changed && configurationOf(changed);
    if (!changed || !descriptor) return hasMoved && changed !== undefined;
    if (!hasMoved) {
      if (isSameTable && wasRenewed) return false;
      // A device that rebuilds its table may forget the subscription.
      const setting = await request(pdu(Op.read, [descriptor.handle])).catch(ignoreRefusal);
      if (setting?.[0]) return false;
      this.#wasRenewed = true;
    }
    const accepted = configure(request, changed, Configuration.indicate).then(() => true, ignoreRefusal);
    this.isSubscribed = (await accepted) ?? false;
    return true;
  }
}
