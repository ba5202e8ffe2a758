import type { Lifecycle, Platform } from './platform.ts';

const watchers = new Set<Lifecycle>();

function leaveAll(): void {
  for (const lifecycle of watchers) lifecycle.leave();
}

export const nodePlatform: Platform = {
  // Node's own WebSocket, where there is one, always keeps the process alive.
  async openSocket(url, subprotocol) {
    const { WebSocket: NodeWebSocket } = await import('ws');
    return new NodeWebSocket(url, subprotocol, {
      perMessageDeflate: false,
      finishRequest: (request) => request.on('socket', (socket) => socket.unref()).end(),
    }) as unknown as WebSocket;
  },
  watch(lifecycle, signal) {
    if (watchers.size === 0) process.on('exit', leaveAll);
    watchers.add(lifecycle);
    signal.addEventListener('abort', () => {
      watchers.delete(lifecycle);
      if (watchers.size === 0) process.off('exit', leaveAll);
    });
  },
};
