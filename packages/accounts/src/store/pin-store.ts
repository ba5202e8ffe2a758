import type { Store } from './store.ts';
import type { PinRow } from './tables.ts';

/** A hub takes no longer listing. */
export const MAX_PINS = 1024;

export function loadPins({ db }: Store): Promise<PinRow[]> {
  return db.selectFrom('pins').selectAll().execute();
}

/** `addresses` are all that the device may be pinned under now. The radio is one of `localRadios`, or a satellite. */
export function savePin(
  store: Store,
  pin: PinRow,
  addresses: string[],
  localRadios: string[],
): Promise<'done' | 'unknownRadio' | 'full'> {
  return store.change(async (db, record) => {
    // Asked here, so that no pin outlives a satellite that is being deleted.
    const satellite = db.selectFrom('satellites').select('id').where('name', '=', pin.radio);
    if (!localRadios.includes(pin.radio) && !(await satellite.executeTakeFirst())) return 'unknownRadio';
    const others = await db
      .selectFrom('pins')
      .select('address')
      .where('address', 'not in', addresses)
      .execute();
    if (others.length >= MAX_PINS) return 'full';
    await db.deleteFrom('pins').where('address', 'in', addresses).execute();
    await db.insertInto('pins').values(pin).execute();
    await record({ action: 'device.pin', target: pin.address, detail: { radio: pin.radio } });
    return 'done';
  });
}

/** False if the device has no pin under any of its addresses. */
export function deletePin(store: Store, address: string, addresses: string[]): Promise<boolean> {
  return store.change(async (db, record) => {
    const deleted = await db.deleteFrom('pins').where('address', 'in', addresses).executeTakeFirstOrThrow();
    if (deleted.numDeletedRows === 0n) return false;
    await record({ action: 'device.unpin', target: address });
    return true;
  });
}
