const DEADLINE_MS = 20_000;

/** The console's own address. A proxy may serve it under a path. */
export const BASE_URL = new URL('.', location.href).href.replace(/\/$/, '');

const PROOF_KEY = `gattway.proof ${BASE_URL}`;

export class ApiError extends Error {
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}

/** Fires `signedout` when the server no longer knows the sign-in. */
export const apiEvents = new EventTarget();

/** Stands in for storage where that is blocked. */
let proofInMemory = '';

/** The half of a sign-in that is not in the cookie. Storage, unlike a cookie, is private to a port. */
export function proof(): string {
  try {
    return localStorage.getItem(PROOF_KEY) ?? proofInMemory;
  } catch {
    return proofInMemory;
  }
}

export function keepProof(value: string): void {
  try {
    localStorage.setItem(PROOF_KEY, value);
  } catch {
    proofInMemory = value;
  }
}

/** A template tag that escapes what is put into a path or a query. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export async function api<Result = void>(method: string, route: string, body?: object): Promise<Result> {
  const sent = proof();
  const response = await fetch(`${BASE_URL}/v1/${route}`, {
    method,
    headers: { 'gattway-proof': sent, ...(body && { 'content-type': 'application/json' }) },
    body: JSON.stringify(body),
    // Under the page's own policy, some browsers would send "Origin: null".
    referrerPolicy: 'same-origin',
    signal: AbortSignal.timeout(DEADLINE_MS),
  }).catch(() => {
    throw new ApiError('Unreachable', 'The server cannot be reached.');
  });
  if (response.status === 204) return undefined as Result;
  const answer = (await response.json().catch(() => undefined)) as { error?: ApiError } | undefined;
  if (response.ok && answer) return answer as Result;

  const { reason = 'Unreachable', message = `The server answered ${response.status}.` } = answer?.error ?? {};
  const isSigningIn = method === 'POST' && route === 'sign-in';
  if (['Unauthorized', 'TooManyAttempts'].includes(reason) && !isSigningIn && sent === proof()) {
    apiEvents.dispatchEvent(new Event('signedout'));
  }
  throw new ApiError(reason, message);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
