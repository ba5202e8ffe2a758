import { isBlocklisted, type ServiceInfo } from '@gattway/protocol';
import type { Characteristic, Service } from '@gattway/radio/interface';

/** A characteristic or a descriptor. */
export interface Attribute {
  id: number;
  handle: number;
  uuid: string;
  /** Left out for a descriptor. */
  characteristic?: Characteristic;
}

/** The part of a table that one connection may use. */
export interface TableView {
  services: ServiceInfo[];
  attributeIds: ReadonlySet<number>;
}

/**
 * A device's attributes under instance ids. Handles will not do as ids: after Service Changed a handle
 * may name another attribute, and a write already on its way would land there.
 */
export class AttributeTable {
  #services: ServiceInfo[] = [];
  readonly #byId = new Map<number, Attribute>();
  readonly #byHandle = new Map<number, Attribute>();
  #idsByPlace = new Map<string, number>();
  #lastId = 0;

  byId(id: number): Attribute | undefined {
    return this.#byId.get(id);
  }

  byHandle(handle: number): Attribute | undefined {
    return this.#byHandle.get(handle);
  }

  /** An attribute keeps its id if its parent, handle and UUID are as before. Returns whether any is new. */
  replace(services: Service[]): boolean {
    const earlierLastId = this.#lastId;
    const earlierIds = this.#idsByPlace;
    this.#idsByPlace = new Map();
    this.#byId.clear();
    this.#byHandle.clear();

    const idOf = (parent: number, { handle, uuid }: { handle: number; uuid: string }): number => {
      const place = `${parent}/${handle}/${uuid}`;
      const id = this.#idsByPlace.get(place) ?? earlierIds.get(place) ?? ++this.#lastId;
      this.#idsByPlace.set(place, id);
      return id;
    };
    const add = (parent: number, found: Omit<Attribute, 'id'>): number => {
      const attribute = { id: idOf(parent, found), ...found };
      this.#byId.set(attribute.id, attribute);
      this.#byHandle.set(attribute.handle, attribute);
      return attribute.id;
    };

    this.#services = services.map((service) => {
      const serviceId = idOf(0, service);
      const characteristics = service.characteristics.map((characteristic) => {
        const { handle, uuid, properties, descriptors } = characteristic;
        const id = add(serviceId, { handle, uuid, characteristic });
        return {
          id,
          uuid,
          properties,
          descriptors: descriptors.map((d) => ({ id: add(id, d), uuid: d.uuid })),
        };
      });
      const includes = services
        .filter(({ handle }) => service.includes.includes(handle))
        .map((s) => idOf(0, s));
      return { id: serviceId, uuid: service.uuid, primary: service.primary, includes, characteristics };
    });
    return this.#lastId > earlierLastId;
  }

  view(isGranted: (service: string) => boolean, exemptions: string[]): TableView {
    const attributeIds = new Set<number>();
    const permitted = <T extends { id: number; uuid: string }>(attributes: T[]): T[] => {
      const kept = attributes.filter(({ uuid }) => !isBlocklisted(uuid, exemptions));
      for (const { id } of kept) attributeIds.add(id);
      return kept;
    };
    const granted = this.#services.filter(({ uuid }) => isGranted(uuid));
    const services = granted.map((service) => ({
      ...service,
      includes: service.includes.filter((id) => granted.some((other) => other.id === id)),
      characteristics: permitted(service.characteristics).map((characteristic) => ({
        ...characteristic,
        descriptors: permitted(characteristic.descriptors),
      })),
    }));
    return { services, attributeIds };
  }
}
