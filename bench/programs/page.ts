// The page in Chromium: a client of each tunnel and each gateway, told what to run over a socket of its own.
import { createBluetooth } from 'gattway';
import { createCalls } from '../calls.ts';
import { openTunnel } from '../plain/tunnel-client.ts';
import { WORKLOADS } from '../workloads.ts';

const clients = new Map();
const control = new WebSocket(`ws://${location.host}`);
const calls = createCalls((message) => control.send(JSON.stringify(message)), {
  async open(contender, url, token) {
    const choose = (candidates) => candidates[0];
    clients.set(
      url,
      contender === 'tunnel' ? await openTunnel(url) : createBluetooth({ url, token, choose }),
    );
  },
  run: (url, workload, ...args) => WORKLOADS[workload](clients.get(url), ...args),
});
control.onmessage = ({ data }) => calls.receive(JSON.parse(data));
