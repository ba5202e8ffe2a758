const DEADLINE_MS = 120_000;

/** Calls and replies between the benchmark's own programs. `send` carries a message to the peer's `receive`. */
export function createCalls(send, methods = {}) {
  const pending = new Map();
  let lastId = 0;

  async function answer({ id, method, args }) {
    try {
      send({ id, result: await methods[method](...args) });
    } catch (error) {
      send({ id, error: error?.stack ?? String(error) });
    }
  }

  function settle({ id, result, error }) {
    const call = pending.get(id);
    pending.delete(id);
    clearTimeout(call?.timer);
    if (error) call?.reject(new Error(error));
    else call?.resolve(result);
  }

  return {
    receive: (message) => (message.method ? void answer(message) : settle(message)),
    call: (method, ...args) =>
      new Promise((resolve, reject) => {
        const id = ++lastId;
        const timer = setTimeout(() => settle({ id, error: `No answer to ${method}` }), DEADLINE_MS);
        pending.set(id, { resolve, reject, timer });
        send({ id, method, args });
      }),
    fail: (error) => [...pending.keys()].forEach((id) => settle({ id, error })),
  };
}

/** Makes this process one that `Rig.program` can call. It ends with its parent. */
export function serveParent(methods) {
  process.on('message', createCalls((message) => process.send(message), methods).receive);
  process.on('disconnect', () => process.exit());
}
