// Stock noble: either the limit, which runs the workloads in this process, or the plain tunnel's server.
import { serveParent } from '../calls.ts';
import { createBridge } from '../plain/bridge.ts';
import { createFacade } from '../plain/facade.ts';
import { openStockNoble } from '../plain/stock-noble.ts';
import { serveTunnel } from '../plain/tunnel-server.ts';
import { WORKLOADS } from '../workloads.ts';

let bluetooth;

serveParent({
  async open(radioUrl) {
    const bridge = createBridge(await openStockNoble(radioUrl), (event) => bluetooth.receive(event));
    bluetooth = createFacade((method, params) => bridge[method](params));
  },
  run: (_url, workload, ...args) => WORKLOADS[workload](bluetooth, ...args),
  serveTunnel: async (radioUrl) => serveTunnel(await openStockNoble(radioUrl)),
});
