// Which devices the table lists, and in what order.
import { companyName } from '../values/companies.ts';
import { serviceText, shortUuid, titleOf } from '../values/names.ts';
import { deviceTitle, type Device } from './device.ts';

export const FILTERS = ['signal', 'service', 'tenant', 'holder', 'radio'] as const;
export const VIEW_FIELDS = ['search', ...FILTERS, 'sort'] as const;

/** As it is kept in the address. An empty field asks nothing, and a `sort` that begins with `-` is reversed. */
export type View = Record<(typeof VIEW_FIELDS)[number], string>;

/** Values of a filter that no name can be. */
export const [ANY, NONE] = ['(any)', '(none)'];

/** A held order is given up beyond this many rows, since those that have gone stay in it. */
const MAX_HELD_ROWS = 4096;

const collator = new Intl.Collator(undefined, { numeric: true });

export function servicesOf({ advertised }: Device): string[] {
  const { services = [], serviceData = [] } = advertised ?? {};
  return [...new Set([...services, ...serviceData.map(({ service }) => service)])];
}

export function serviceTitle(uuid: string): string {
  return titleOf(uuid) ?? shortUuid(uuid);
}

export function companiesOf({ advertised }: Device): string[] {
  return [...new Set(advertised?.manufacturerData.map(({ company }) => companyName(company)))];
}

export function rssiOf({ isOnAir, signal }: Device): number | undefined {
  return isOnAir ? signal.at(-1) : undefined;
}

/** The radio that has the device, or else would be asked first. */
export function radioOf({ link, pinnedTo, signals }: Device): string | undefined {
  return link?.radio ?? pinnedTo ?? signals[0]?.radio;
}

/** A device without a key comes last, in either direction. */
const SORT_KEYS = {
  name: ({ label, name }) => label ?? name,
  signal: (device) => (rssiOf(device) === undefined ? undefined : -Number(rssiOf(device))),
  service: (device) => servicesOf(device).map(serviceTitle).join() || undefined,
  tenant: ({ viewers }) => viewers.map(({ tenant }) => tenant).join() || undefined,
  holder: ({ link }) => link?.tenant,
  radio: radioOf,
} satisfies Record<string, (device: Device) => string | number | undefined>;

export type Sort = keyof typeof SORT_KEYS;

export function sortOf({ sort }: View): { by: Sort; isReversed: boolean } {
  const by = sort.replace(/^-/, '');
  return { by: Object.hasOwn(SORT_KEYS, by) ? (by as Sort) : 'name', isReversed: sort.startsWith('-') };
}

/** So that "heart rate" finds heart_rate, and an address is found without its colons. */
function plain(text: string): string {
  return text.toLowerCase().replace(/[\s_:-]/g, '');
}

/** A part of a name will do. A UUID must be given from its start, as all the standard ones end alike. */
function hasService(device: Device, wanted: string): boolean {
  const digits = wanted.replace(/^0x/, '');
  return servicesOf(device).some((uuid) => {
    const isNumber = [plain(uuid), shortUuid(uuid).slice(2)].some((form) => form.startsWith(digits));
    const title = titleOf(uuid);
    const names = title ? [title, serviceText(uuid)].filter((name) => name !== uuid) : [];
    return isNumber || names.some((name) => plain(name).includes(wanted));
  });
}

function isAmong(names: (string | undefined)[], wanted: string): boolean {
  if (wanted === ANY || wanted === NONE) return names.some(Boolean) === (wanted === ANY);
  return names.includes(wanted);
}

const TESTS: Record<Exclude<keyof View, 'sort'>, (device: Device, wanted: string) => boolean> = {
  search: (device, wanted) =>
    [device.address, device.name, device.label, ...companiesOf(device)].some(
      (text) => text && plain(text).includes(plain(wanted)),
    ) || hasService(device, plain(wanted)),
  signal: (device, wanted) =>
    wanted === NONE ? isAway(device) : (rssiOf(device) ?? -Infinity) >= Number(wanted),
  service: (device, wanted) => hasService(device, plain(wanted)),
  tenant: ({ viewers }, wanted) =>
    isAmong(
      viewers.map(({ tenant }) => tenant),
      wanted,
    ),
  holder: ({ link }, wanted) => isAmong([link?.tenant], wanted),
  radio: ({ link, pinnedTo, signals }, wanted) =>
    isAmong([link?.radio, pinnedTo, ...signals.map(({ radio }) => radio)], wanted),
};

function isAway({ isOnAir, link }: Device): boolean {
  return !isOnAir && !link;
}

/** Those that are away come last, since a hub's labels list the devices of all its gateways. */
export function arrange(devices: Device[], view: View): Device[] {
  const asked = (['search', ...FILTERS] as const).filter((field) => view[field].trim());
  const { by, isReversed } = sortOf(view);
  const compare = (a: string | number | undefined, b: string | number | undefined): number => {
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
    const order = typeof a === 'number' ? a - Number(b) : collator.compare(a, String(b));
    return isReversed ? -order : order;
  };
  return devices
    .filter((device) => asked.every((field) => TESTS[field](device, view[field])))
    .map((device) => ({ device, key: SORT_KEYS[by](device) }))
    .sort(
      (a, b) =>
        Number(isAway(a.device)) - Number(isAway(b.device)) ||
        compare(a.key, b.key) ||
        collator.compare(deviceTitle(a.device), deviceTitle(b.device)) ||
        (a.device.address < b.device.address ? -1 : 1),
    )
    .map(({ device }) => device);
}

/** A label, a bond or a pin would have kept the device listed, so it has none of them now. */
function gone({ address, name, advertised, signal, viewers }: Device): Device {
  const byRule = viewers.filter(({ by }) => by !== 'holding');
  return { address, name, advertised, signal, isOnAir: false, signals: [], viewers: byRule };
}

/** Fresh values in the order that is `shown`. No row leaves, and new ones are added at the end. */
export function holdOrder(shown: Device[], arranged: Device[], all: Device[]): Device[] {
  const fresh = new Map(all.map((device) => [device.address, device]));
  const placed = new Set(shown.map(({ address }) => address));
  const rows = [
    ...shown.map((row) => fresh.get(row.address) ?? gone(row)),
    ...arranged.filter(({ address }) => !placed.has(address)),
  ];
  return rows.length > MAX_HELD_ROWS ? arranged : rows;
}
