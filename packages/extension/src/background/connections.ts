import { GattwayError, LIMITS } from '@gattway/protocol';

interface Connection {
  device: string;
  isConnected: boolean;
  sent: number;
  completed: number;
}

/** A page's GATT connections: whose pairing prompt is whose, and how many commands are on their way. */
export class Connections {
  readonly #open = new Map<number, Connection>();
  #lastId = -1;

  /** An id that was used before could make one device's prompt bear another's name. */
  open(id: number, device: string): void {
    if (id <= this.#lastId)
      throw new GattwayError('IdInUse', 'A connection needs a higher id than the last.');
    this.#lastId = id;
    this.#open.set(id, { device, isConnected: false, sent: 0, completed: 0 });
  }

  connected(id: number): void {
    const connection = this.#open.get(id);
    if (connection) connection.isConnected = true;
  }

  close(id: number): void {
    this.#open.delete(id);
  }

  deviceOf(id: number): string | undefined {
    return this.#open.get(id)?.device;
  }

  complete(id: number, completed: number): void {
    const connection = this.#open.get(id);
    if (connection) connection.completed = completed;
  }

  /**
   * False if the connection has ended, or is only asked for, which takes no grant. Throws for a command that no
   * credit could allow.
   */
  takeCommand(id: number, value: Uint8Array): boolean {
    const connection = this.#open.get(id);
    if (!connection?.isConnected) return false;
    if (
      ++connection.sent > connection.completed + LIMITS.commandsInFlight ||
      value.length > LIMITS.valueBytes
    )
      throw new GattwayError('LimitExceeded', 'A write without response was too long, or had no credit.');
    return true;
  }
}
