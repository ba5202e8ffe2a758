// What the script in a page and the test's process say to each other, through one binding.
import type { BluetoothOptions, Candidate, Choice } from '@gattway/polyfill';

export interface PageSettings {
  binding: string;
  /** Of two attachments that reach one document, the later has the higher rank. */
  rank: number;
  choice: 'first' | 'test' | 'dialog';
  options: Pick<BluetoothOptions, 'url' | 'compat' | 'chooseTimeoutMs'> & { token: string };
}

/** Frames are binary, and travel in base64. */
export interface Delivery {
  frames: string[];
  /** Present once the socket has closed. */
  closeCode?: number;
}

export interface Calls {
  /** A new document has replaced the one that the frame had. */
  begin(): void;
  /** Resolves with the socket's id, when it is open. */
  open(subprotocol: string, origin: string): Promise<number>;
  send(socket: number, frame: string): void;
  /** Resolves as soon as there is something to deliver. */
  receive(socket: number): Promise<Delivery>;
  close(socket: number, code: number | undefined): void;
  choose(candidates: Candidate[]): Choice | Promise<Choice>;
}

export type Call = <Name extends keyof Calls>(
  name: Name,
  ...args: Parameters<Calls[Name]>
) => Promise<Awaited<ReturnType<Calls[Name]>>>;
