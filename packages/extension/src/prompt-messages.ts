// What the background and a prompt window tell each other. A port carries only JSON.
import type { PairingRequest } from '@gattway/polyfill';
import type { ChooserState } from '@gattway/polyfill/model/chooser';
import type { RadioState, WireError } from '@gattway/protocol';

/** The name of a window's port is this and the fragment of its address. */
export const PROMPT_PORT = 'prompt:';

export type Question =
  { kind: 'chooser' } | { kind: 'scan' } | { kind: 'pairing'; request: Omit<PairingRequest, 'signal'> };

export interface Asking {
  origin: string;
  /** The origin of the tab's page, if a frame of another origin is asking. */
  topOrigin?: string;
  /** The gateway's host, which is empty if none is set up. */
  host: string;
  /** The gateway's name on a hub. */
  gateway?: string;
}

export interface WireChooserState extends Omit<ChooserState, 'problem'> {
  problem: WireError | Exclude<RadioState, 'ready'> | undefined;
}

export type ToPrompt = { question: Question; asking: Asking } | { state: WireChooserState };

/** A device's id, a passkey, yes or no. It is left out if the user dismissed the prompt. */
export type Answer = string | boolean | undefined;

export interface FromPrompt {
  answer: Answer;
}
