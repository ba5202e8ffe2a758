import type { ServiceInfo } from '@gattway/protocol';
import { ErrorCode, GattIpError, type Path } from './messages.ts';

/** One GATT connection of a GATT-IP client. It turns UUID paths into attribute ids, and back. */
export class Peripheral {
  readonly id: string;
  readonly connection: number;
  name = '';
  /** Unknown until the connection is complete, as GATT-IP sees it. */
  services: ServiceInfo[] | undefined;

  constructor(id: string, connection: number) {
    this.id = id;
    this.connection = connection;
  }

  attributeAt({ be, bi, bk }: Path): number {
    const service = find(this.services ?? [], be, 'service');
    const characteristic = find(service.characteristics, bi, 'characteristic');
    return (bk ? find(characteristic.descriptors, bk, 'descriptor') : characteristic).id;
  }

  pathOf(attribute: number): Path | undefined {
    for (const service of this.services ?? []) {
      const characteristic = service.characteristics.find(({ id }) => id === attribute);
      if (characteristic) return { bb: this.id, be: service.uuid, bi: characteristic.uuid };
    }
    return undefined;
  }
}

function find<Item extends { uuid: string }>(
  items: Item[],
  uuid: string,
  kind: 'service' | 'characteristic' | 'descriptor',
): Item {
  const found = items.find((item) => item.uuid === uuid);
  if (!found) throw new GattIpError(ErrorCode[`${kind}NotFound`], `There is no ${kind} ${uuid} here.`);
  return found;
}
