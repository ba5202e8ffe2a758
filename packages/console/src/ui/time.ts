import { html, type TemplateResult } from 'lit';

const UNITS = [
  ['year', 31_536_000],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;
const RELATIVE = new Intl.RelativeTimeFormat('en');

const CLOCK = new Intl.DateTimeFormat(undefined, {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  fractionalSecondDigits: 3,
  hourCycle: 'h23',
});

/** The time of day, to the millisecond. */
export function clockTime(at: Date): TemplateResult {
  return html`<time class="clock" datetime=${at.toISOString()}>${CLOCK.format(at)}</time>`;
}

export function isPast(timestamp: string): boolean {
  return Date.parse(timestamp) <= Date.now();
}

export function fromNow(timestamp: string): string {
  const seconds = (Date.parse(timestamp) - Date.now()) / 1000;
  // A token made for an hour has 59.9 minutes left by the time it is shown.
  const unit = UNITS.find(([, length]) => Math.abs(seconds) >= 0.99 * length);
  if (!unit) return seconds > 5 ? 'within a minute' : 'just now';
  return RELATIVE.format(Math.round(seconds / unit[1]), unit[0]);
}

export function dateAndTime(timestamp: string, timeStyle: 'short' | 'medium' = 'short'): string {
  return new Date(timestamp).toLocaleString(undefined, { dateStyle: 'medium', timeStyle });
}

export function when(timestamp: string): TemplateResult {
  return html`<time datetime=${timestamp} title=${dateAndTime(timestamp)}>${fromNow(timestamp)}</time>`;
}
