import type { Phy } from '@gattway/protocol';
import { Opcode, Status, words } from './codes.ts';
import type { Controller } from './controller.ts';
import type { Procedure, Suspects } from './fragile-devices.ts';

/** The octets and microseconds of a packet without Data Length Extension. */
const SHORTEST = [27, 328] as const;
const PHYS: Record<number, Phy> = { 1: '1M', 2: '2M', 3: 'coded' };
/** A preference each way for 1M or 2M. The coded PHY is slower, so it is not offered. */
const PREFER_2M = [0, 0x03, 0x03, 0, 0];

/** Some controllers lengthen a new link's packets to this default by themselves, so it is set for each attempt. */
export async function suggestDataLength(controller: Controller, addresses: string[]): Promise<void> {
  if (!controller.capabilities.mayUse('dataLength')) return;
  const isRisky = addresses.some((address) => controller.fragile.has(address, 'data length'));
  const length = isRisky ? SHORTEST : controller.capabilities.longestPacket;
  await controller.request(Opcode.writeDefaultDataLength, words(...length));
}

/** The length and the PHY of the packets that one link sends. */
export class PacketFormat {
  dataLength: number = SHORTEST[0];
  phy: Phy = '1M';
  readonly #controller: Controller;
  readonly #handle: number;
  readonly #suspects: Suspects;

  constructor(controller: Controller, handle: number, suspects: Suspects) {
    this.#controller = controller;
    this.#handle = handle;
    this.#suspects = suspects;
  }

  /** Asks for the best that the controller has. The two link layers agree on what both have, while data flows. */
  upgrade(address: string): void {
    const { capabilities, fragile } = this.#controller;
    if (capabilities.mayUse('dataLength') && !fragile.has(address, 'data length')) {
      void this.#ask('data length', Opcode.setDataLength, words(...capabilities.longestPacket));
    }
    void this.#upgradePhy(address);
  }

  /** A link that began on the Coded PHY stays there, since its device may be out of any other's range. */
  async #upgradePhy(address: string): Promise<void> {
    const controller = this.#controller;
    if (controller.settings.codedPhy) {
      const { status, returned } = await controller.request(Opcode.readPhy, words(this.#handle));
      if (status !== Status.success) return;
      this.phy = PHYS[returned[2] ?? 0] ?? this.phy;
      if (this.phy === 'coded') return;
    }
    if (controller.capabilities.mayUse('phy2M') && !controller.fragile.has(address, 'PHY')) {
      await this.#ask('PHY', Opcode.setPhy, PREFER_2M);
    }
  }

  dataLengthChanged(octets: number): void {
    this.#suspects.ended('data length');
    this.dataLength = octets;
  }

  phyUpdated(status: number, phy: number): void {
    this.#suspects.ended('PHY');
    if (status === Status.success) this.phy = PHYS[phy] ?? this.phy;
  }

  async #ask(procedure: Procedure, opcode: number, parameters: Iterable<number>): Promise<void> {
    const controller = this.#controller;
    this.#suspects.began(procedure, controller.settings.deadlines.mtu);
    const { status } = await controller.request(opcode, [...words(this.#handle), ...parameters]);
    if (status !== Status.success) this.#suspects.clear(procedure);
  }
}
