import { api, ApiError, path } from '../api.ts';
import type { Bond, Gateway } from '../records.ts';

/** Only a gateway on BlueZ keeps bonds, and only its own console sees them. One that refuses is not asked again. */
export function bondReader(): (gateway: Gateway) => Promise<Bond[]> {
  let hasRefused = false;
  return async ({ local }) => {
    if (!local || hasRefused) return [];
    return api<Bond[]>('GET', 'bonds').catch((error: unknown) => {
      hasRefused = error instanceof ApiError && error.reason === 'Conflict';
      if (hasRefused) return [];
      throw error;
    });
  };
}

export function removeBond({ address }: Bond): Promise<void> {
  return api('DELETE', path`bonds/${address}`);
}
