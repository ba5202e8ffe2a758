// Canonicalizes the options of requestDevice() and requestLEScan() into what the wire carries.
import { LIMITS, type DataFilter, type Filter, type Params } from '@gattway/protocol';
import { resolveService } from '../api/bluetooth-uuid.ts';
import {
  copyBytes,
  enforceRange,
  optional,
  toDictionary,
  toDOMString,
  toSequence,
  toUnsignedShort,
  type Dictionary,
} from '../idl/convert.ts';
import { Refusal } from '../idl/operation.ts';

export type DeviceRequest = Omit<Params<'chooser.open'>, 'chooser'>;
export type ScanRequest = Omit<Params<'scan.start'>, 'scan'>;

export function readRequestDeviceOptions(input: unknown): DeviceRequest {
  const options = toDictionary(input, 'RequestDeviceOptions');
  if (options.exclusionFilters !== undefined && options.filters === undefined) {
    throw new Refusal("'filters' member must be present if 'exclusionFilters' is present.");
  }
  const { optionalServices = [], optionalManufacturerData = [] } = options;
  return {
    filters: readFilters(options, 'acceptAllDevices'),
    exclusionFilters: readList(
      options.exclusionFilters,
      readFilter,
      "'exclusionFilters' member must be non-empty to exclude any device.",
    ),
    optionalServices: [...new Set(toSequence(optionalServices, resolveService))],
    optionalManufacturerData: [...new Set(toSequence(optionalManufacturerData, toUnsignedShort))],
    allServices: Boolean(options.allServices),
  };
}

export function readScanOptions(input: unknown): ScanRequest {
  const options = toDictionary(input, 'BluetoothLEScanOptions');
  return {
    filters: readFilters(options, 'acceptAllAdvertisements'),
    keepRepeatedDevices: Boolean(options.keepRepeatedDevices),
  };
}

function readFilters(options: Dictionary, acceptAll: string): Filter[] | undefined {
  if ((options.filters !== undefined) === Boolean(options[acceptAll])) {
    throw new Refusal(`Either 'filters' should be present or '${acceptAll}' should be true, but not both.`);
  }
  return readList(options.filters, readFilter, "'filters' member must be non-empty to find any devices.");
}

function readList<Item>(input: unknown, read: (item: unknown) => Item, ifEmpty: string): Item[] | undefined {
  const list = optional(input, (value) => toSequence(value, read));
  if (list?.length === 0) throw new Refusal(ifEmpty);
  return list;
}

function mustBeNonEmpty(member: string): string {
  return `'${member}', if present, must be non-empty.`;
}

export function readFilter(input: unknown): Filter {
  const init = toDictionary(input, 'BluetoothLEScanFilterInit');
  const filter: Filter = {
    services: readList(
      init.services,
      resolveService,
      "'services', if present, must contain at least one service.",
    ),
    name: optional(init.name, readName),
    namePrefix: optional(init.namePrefix, readName),
    manufacturerData: readList(
      init.manufacturerData,
      readManufacturerData,
      mustBeNonEmpty('manufacturerData'),
    ),
    serviceData: readList(init.serviceData, readServiceData, mustBeNonEmpty('serviceData')),
  };
  if (Object.values(filter).every((member) => member === undefined)) {
    throw new Refusal('A filter must restrict the devices in some way.');
  }
  if (filter.namePrefix === '') throw new Refusal(mustBeNonEmpty('namePrefix'));
  const companies = filter.manufacturerData?.map(({ company }) => company) ?? [];
  if (new Set(companies).size < companies.length) throw new Refusal("'companyIdentifier' must be unique.");
  return filter;
}

function readName(input: unknown): string {
  const name = toDOMString(input);
  if (new TextEncoder().encode(name).length > LIMITS.nameBytes) {
    throw new Refusal(`A device name can't be longer than ${LIMITS.nameBytes} bytes.`);
  }
  return name;
}

function readManufacturerData(input: unknown): DataFilter & { company: number } {
  const { companyIdentifier } = toDictionary(input, 'BluetoothManufacturerDataFilterInit');
  if (companyIdentifier === undefined) throw new Refusal("Required member 'companyIdentifier' is undefined.");
  return { company: enforceRange(companyIdentifier, 'unsigned short'), ...readDataFilter(input) };
}

function readServiceData(input: unknown): DataFilter & { service: string } {
  const { service } = toDictionary(input, 'BluetoothServiceDataFilterInit');
  return { service: resolveService(service), ...readDataFilter(input) };
}

export function readDataFilter(input: unknown): DataFilter {
  const init = toDictionary(input, 'BluetoothDataFilterInit');
  const dataPrefix = optional(init.dataPrefix, copyBytes);
  const mask = optional(init.mask, copyBytes);
  if (mask && !dataPrefix) throw new Refusal("'dataPrefix' must be non-empty when 'mask' is present.");
  if (mask && mask.length !== dataPrefix?.length) {
    throw new Refusal("'mask' size must be equal to 'dataPrefix' size.");
  }
  if (dataPrefix?.length === 0) throw new Refusal(mustBeNonEmpty('dataPrefix'));
  return { dataPrefix, mask };
}
