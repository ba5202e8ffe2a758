// page <- events -> relay <- port -> background. Messages travel as JSON text, which the relay does not read.
import { LIMITS, type DeviceInfo, type WireError } from '@gattway/protocol';

export const PAGE_PORT = 'page';
export const FROM_PAGE = 'gattway:from-page';
export const TO_PAGE = 'gattway:to-page';

/** Why the relay refuses a frame, in Chrome's words. */
export const DISALLOWED = 'Access to the feature "bluetooth" is disallowed by permissions policy.';

/** A frame of the largest size, in base64 and its envelope. */
export const MAX_TEXT_LENGTH = LIMITS.frameBytes * 1.5;

/** `data` and `request` are MessagePack in base64. A frame on a new `socket` starts a new session. */
export type PageMessage =
  | { type: 'frame'; socket: number; data: string }
  | { type: 'close'; socket: number }
  | { type: 'choose'; id: number; request: string }
  | { type: 'askToScan'; id: number };

export type BackgroundMessage =
  | { type: 'frame'; socket: number; data: string }
  | { type: 'answer'; id: number; answer?: DeviceInfo | boolean }
  | { type: 'exception'; id: number; name: string; message: string; cause?: WireError }
  /** The port is gone, and with it the session and the prompts. */
  | { type: 'ended'; error: WireError };

/** Either way, a number confirms that messages of that cost have been read. */
export type ToBackground = { text: string; hasGesture: boolean } | number;
/** An error is the port's last message. */
export type ToRelay = string | number | WireError;

/** What a message costs to carry. A port has no flow control of its own. */
export function costOf(text: string): number {
  return text.length + 512;
}

/** Gives a function to call with each message that was read, which confirms them now and then. */
export function confirmer(confirm: (cost: number) => void): (text: string) => void {
  let unconfirmed = 0;
  return (text) => {
    unconfirmed += costOf(text);
    if (unconfirmed < 32 * 1024) return;
    confirm(unconfirmed);
    unconfirmed = 0;
  };
}

/** Where the two worlds' events meet. Unlike the window, it keeps its listeners through `document.open()`. */
export function sharedTarget(): EventTarget {
  return window.performance;
}
