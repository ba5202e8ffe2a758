import { GattwayError } from '@gattway/protocol';

export function radioCannot(what: string): GattwayError {
  return new GattwayError('NotSupported', `This gateway's radio cannot ${what}.`);
}
