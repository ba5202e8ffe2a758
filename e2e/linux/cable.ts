import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Keeps a simulator wired to something outside this process, through `unplug()` and `plugIn()`.
 * `attach(transport)` makes the connection, and resolves with the function that breaks it.
 * Resolves, once attached, with the function that pulls the cable for good.
 */
export async function keepPlugged(simulator, attach) {
  let isWanted = true;
  let transport = simulator.openTransport();
  let detach = await attach(transport);

  async function follow() {
    while (isWanted || detach) {
      if (detach && transport.destroyed) detach = void (await detach());
      else if (!detach && (transport = tryToOpen(simulator))) detach = await attach(transport);
      else await sleep(20);
      if (!isWanted) transport?.destroy();
    }
  }

  const following = follow();
  return () => {
    isWanted = false;
    return following;
  };
}

function tryToOpen(simulator) {
  try {
    return simulator.openTransport();
  } catch {
    return undefined;
  }
}
