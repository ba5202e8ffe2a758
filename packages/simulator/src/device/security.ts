import { checkChoice, checkInteger, checkKeys } from '../checks.ts';
import type { HostSmp, SecurityState } from './ble-host.ts';
import type { Pairing } from './definition.ts';
import { runHandler } from './handlers.ts';

const IO_CAPABILITIES = { 'just-works': 3, passkey: 0, keyboard: 2, 'numeric-comparison': 1, refuse: 3 };
const NO_INPUT_NO_OUTPUT = 3;
const KEYS = ['method', 'legacy', 'keySize', 'bonding', 'refusesJustWorks', 'passkey', 'confirm', 'enter'];
const NUMERIC_COMPARISON = 4;
const Failure = { authentication: 0x03, notSupported: 0x05, comparisonFailed: 0x0c } as const;

export function resolvePairing(pairing: Pairing = {}): Required<Pairing> {
  checkKeys('pairing', pairing, KEYS);
  const passkey = checkInteger('pairing.passkey', pairing.passkey ?? 123456, 0, 999_999);
  return {
    method: checkChoice('pairing.method', pairing.method ?? 'just-works', Object.keys(IO_CAPABILITIES)),
    legacy: pairing.legacy ?? false,
    keySize: checkInteger('pairing.keySize', pairing.keySize ?? 16, 7, 16),
    bonding: checkChoice('pairing.bonding', pairing.bonding ?? 'optional', ['optional', 'required', 'never']),
    refusesJustWorks: pairing.refusesJustWorks ?? false,
    passkey,
    confirm: (digits) => (pairing.confirm ? pairing.confirm(digits) : true),
    enter: () => (pairing.enter ? pairing.enter() : passkey),
  };
}

/** Plays the device's user during pairing, and tells the GATT server how secure the link is. */
export class Security implements SecurityState {
  readonly #smp: HostSmp;
  readonly #wantsAuthentication: boolean;
  #authenticated = false;

  constructor(smp: HostSmp, pairing: Required<Pairing>) {
    this.#smp = smp;
    const mitm = pairing.method !== 'just-works' && pairing.method !== 'refuse';
    this.#wantsAuthentication = mitm;
    // ble-host calls a link authenticated when that was asked for, even if pairing fell back to Just Works.
    let pairingWithoutUser = false;
    smp.on('pairingFail', () => (pairingWithoutUser = false));
    smp.on('encrypt', (_status, level?: { mitm: boolean }) => {
      this.#authenticated = level?.mitm === true && !pairingWithoutUser;
      pairingWithoutUser = false;
    });
    smp.on(
      'pairingRequest',
      (request: { ioCap: number; bondingFlags: number }, respond: (features: object) => void) => {
        if (pairing.method === 'refuse') return smp.sendPairingFailed(Failure.notSupported);
        const lacksBond = pairing.bonding === 'required' && request.bondingFlags === 0;
        const lacksUser = pairing.refusesJustWorks && request.ioCap === NO_INPUT_NO_OUTPUT;
        if (lacksBond || lacksUser) return smp.sendPairingFailed(Failure.authentication);
        pairingWithoutUser = true;
        const bondingFlags = pairing.bonding === 'never' ? 0 : 1;
        respond({ ioCap: IO_CAPABILITIES[pairing.method], mitm, bondingFlags, maxKeySize: pairing.keySize });
      },
    );
    smp.on('passkeyExchange', (model: number, digits: string, agree: (passkey?: number) => void) => {
      pairingWithoutUser = false;
      if (pairing.method === 'keyboard') {
        runHandler(async () => agree(await pairing.enter()));
      }
      if (model !== NUMERIC_COMPARISON) return;
      runHandler(
        () => pairing.confirm(digits),
        (agreed) => (agreed ? agree() : smp.sendPairingFailed(Failure.comparisonFailed)),
      );
    });
  }

  get isEncrypted(): boolean {
    return this.#smp.isEncrypted;
  }

  get isBonded(): boolean {
    return this.#smp.isBonded;
  }

  get hasLtk(): boolean {
    return this.#smp.hasLtk;
  }

  get currentEncryptionLevel(): { mitm: boolean } | null {
    return this.isEncrypted ? { mitm: this.#authenticated } : null;
  }

  request(): void {
    this.#smp.sendSecurityRequest(true, this.#wantsAuthentication, false);
  }
}
