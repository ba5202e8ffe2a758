// Kept in the IndexedDB of the extension's origin. Content scripts can read `storage.local`, but not this.
import { toBase64 } from '@gattway/protocol';
import { isOwnPage } from './own-page.ts';

const NAME = 'settings';
const CHANGED = 'settings.changed';
/** Beyond it, the site that was remembered first is no longer listed. */
const MAX_SITES = 256;

export interface Settings {
  gateway?: { url: string; token: string };
  /** The secret that owns this browser's grants, where the token has no subject. */
  user: string;
  replacesNative: boolean;
  /** Origins that get no Bluetooth from the extension. */
  sitesOff: string[];
  /** Origins that have been given a device. The gateway knows which. */
  sites: string[];
}

type Change = Partial<Omit<Settings, 'user'>>;

const listeners = new Set<() => void>();
let database: Promise<IDBDatabase> | undefined;

export function readSettings(): Promise<Settings> {
  return transact();
}

/** A function is given the stored settings, which nobody else can change meanwhile. */
export async function updateSettings(change: Change | ((settings: Settings) => Change)): Promise<Settings> {
  const settings = await transact(typeof change === 'function' ? change : () => change);
  for (const listener of listeners) listener();
  // Unlike a BroadcastChannel, this wakes the background. It fails when no other page is listening.
  await chrome.runtime.sendMessage(CHANGED).catch(() => undefined);
  return settings;
}

/** Call it whenever a site gains or loses a device, so that an open options page shows that too. */
export async function rememberSite(origin: string): Promise<void> {
  await updateSettings(({ sites }) => ({
    sites: [...sites.filter((site) => site !== origin), origin].slice(-MAX_SITES),
  }));
}

/** Hears of changes by any part of the extension. The background must call it as it starts, to be woken. */
export function onSettingsChange(listener: (settings: Settings) => void): void {
  const tell = (): void => void readSettings().then(listener, console.error);
  listeners.add(tell);
  chrome.runtime.onMessage.addListener((message, sender) => {
    if (message === CHANGED && isOwnPage(sender)) tell();
  });
}

async function transact(change?: (settings: Settings) => Change): Promise<Settings> {
  const transaction = (await open()).transaction(NAME, change ? 'readwrite' : 'readonly');
  const store = transaction.objectStore(NAME);
  const stored = store.get(NAME) as IDBRequest<Settings>;
  return new Promise((resolve, reject) => {
    let settings: Settings;
    stored.onsuccess = () => {
      settings = { ...stored.result, ...change?.(stored.result) };
      if (change) store.put(settings, NAME);
    };
    transaction.oncomplete = () => resolve(settings);
    transaction.onabort = () => reject(storageError(transaction.error));
  });
}

function open(): Promise<IDBDatabase> {
  return (database ??= new Promise((resolve, reject) => {
    const request = indexedDB.open(NAME, 1);
    request.onupgradeneeded = () => {
      const user = toBase64(crypto.getRandomValues(new Uint8Array(18)));
      const first: Settings = { user, replacesNative: false, sitesOff: [], sites: [] };
      request.result.createObjectStore(NAME).put(first, NAME);
    };
    request.onsuccess = () => {
      // The browser closes it when its data is cleared.
      request.result.onclose = () => (database = undefined);
      resolve(request.result);
    };
    request.onerror = () => {
      database = undefined;
      reject(storageError(request.error));
    };
  }));
}

function storageError(cause: DOMException | null): Error {
  return new Error(`The browser could not keep the extension's settings. ${cause?.message ?? ''}`.trim());
}
