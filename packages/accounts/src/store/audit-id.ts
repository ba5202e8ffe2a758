/** The start of an event's id, which makes ids sort by time. */
export function auditIdAt(time: number): string {
  return Math.max(0, Math.floor(time)).toString(16).padStart(12, '0');
}
