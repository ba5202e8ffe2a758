import type { AdvertisementData } from './advertisement.ts';

export interface DataFilter {
  dataPrefix?: Uint8Array;
  /** As long as `dataPrefix`. All ones where it is left out. */
  mask?: Uint8Array;
}

/** A device matches when it meets every member that is present. */
export interface Filter {
  services?: string[];
  name?: string;
  namePrefix?: string;
  manufacturerData?: (DataFilter & { company: number })[];
  serviceData?: (DataFilter & { service: string })[];
}

export interface FilterSet {
  /** Left out to accept every device. */
  filters?: Filter[];
  exclusionFilters?: Filter[];
}

export function matchesData(data: Uint8Array, { dataPrefix, mask }: DataFilter): boolean {
  if (!dataPrefix) return true;
  if (data.length < dataPrefix.length) return false;
  return dataPrefix.every((byte, i) => ((byte ^ (data[i] ?? 0)) & (mask?.[i] ?? 0xff)) === 0);
}

export function matchesFilter(device: AdvertisementData, filter: Filter): boolean {
  const { name, namePrefix, services = [], manufacturerData = [], serviceData = [] } = filter;
  // The specification wants a complete name, but Chrome on Android and Linux takes a shortened one too.
  if (name !== undefined && device.name !== name) return false;
  if (namePrefix !== undefined && !device.name?.startsWith(namePrefix)) return false;
  return (
    services.every((uuid) => device.services.includes(uuid)) &&
    manufacturerData.every((wanted) =>
      device.manufacturerData.some(
        ({ company, data }) => company === wanted.company && matchesData(data, wanted),
      ),
    ) &&
    serviceData.every((wanted) =>
      device.serviceData.some(({ service, data }) => service === wanted.service && matchesData(data, wanted)),
    )
  );
}

export function matchesFilterSet(
  device: AdvertisementData,
  { filters, exclusionFilters }: FilterSet,
): boolean {
  const matches = (filter: Filter): boolean => matchesFilter(device, filter);
  return (filters?.some(matches) ?? true) && !exclusionFilters?.some(matches);
}
