import type { RadioState } from '@gattway/protocol';
import { html, type TemplateResult } from 'lit';
import type { Gateway } from '../records.ts';
import { badge, twoLines } from '../ui/pieces.ts';

const RADIO_STATES = {
  ready: 'Ready',
  off: 'Switched off',
  absent: 'No adapter',
  unsupported: 'No Low Energy',
};

const GATEWAY_STATES = {
  online: badge('good', 'Online'),
  lost: badge('bad', 'Lost'),
  neverJoined: badge('plain', 'Never joined'),
  unknown: badge('warn', 'Unknown'),
};

export function gatewayState({ state }: Gateway): TemplateResult {
  return GATEWAY_STATES[state];
}

export function radioState(
  state: RadioState,
  detail: string | undefined,
  isSatellite = false,
): TemplateResult {
  const text = isSatellite && state === 'absent' ? 'Away' : RADIO_STATES[state];
  return twoLines(badge(state === 'ready' ? 'good' : 'warn', text), detail);
}

export function slotsInUse({ slots, slotsUsed = 0 }: { slots?: number; slotsUsed?: number }): unknown {
  if (slots === undefined) return '–';
  return html`<span class="slots"
    ><progress max=${slots} value=${slotsUsed} aria-hidden="true"></progress>${slotsUsed} of ${slots}</span
  >`;
}
