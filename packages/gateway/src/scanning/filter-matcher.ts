import { matchesFilterSet, type AdvertisementData, type Filter } from '@gattway/protocol';
import { LRUCache } from 'lru-cache';

/** Up to this many filters and entries are matched faster than a verdict is looked up. */
const FEW_ENTRIES = 16;
const REMEMBERED_CHARACTERS = 256 * 1024;

/** Whether any of the filters matches. Verdicts of long lists are remembered, since devices repeat themselves. */
export function matcherOf(list: Filter[]): (data: AdvertisementData) => boolean {
  const filters = list.map((filter) => ({ ...filter, services: [...new Set(filter.services)] }));
  const matches = (data: AdvertisementData): boolean => matchesFilterSet(data, { filters });
  const entries = filters.reduce(
    (sum, { services, manufacturerData = [], serviceData = [] }) =>
      sum + 1 + services.length + manufacturerData.length + serviceData.length,
    0,
  );
  if (entries <= FEW_ENTRIES) return matches;

  const verdicts = new LRUCache<string, boolean>({
    maxSize: REMEMBERED_CHARACTERS,
    sizeCalculation: (_, content) => content.length,
  });
  return (data) => {
    const content = contentOf(data);
    let verdict = verdicts.get(content);
    if (verdict === undefined) verdicts.set(content, (verdict = matches(data)));
    return verdict;
  };
}

function contentOf({ name, services, manufacturerData, serviceData }: AdvertisementData): string {
  return JSON.stringify([
    name,
    services,
    manufacturerData.map(({ company, data }) => [company, data.join()]),
    serviceData.map(({ service, data }) => [service, data.join()]),
  ]);
}
