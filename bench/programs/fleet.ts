// Many gateways, each with the real uplink, in one process. Their sessions are idle, so they share one radio.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Gateway } from '@gattway/gateway';
import { openRadio } from '@gattway/radio';
import { createSimulator } from '@gattway/simulator';
import { DeviceSurvey } from '../../packages/server/src/local/device-survey.ts';
import { SILENT as log } from '../../packages/server/src/log.ts';
import { checkUplinkOptions } from '../../packages/hub/src/uplink/options.ts';
import { Uplink } from '../../packages/hub/src/uplink/uplink.ts';
import { serveParent } from '../calls.ts';

const simulator = createSimulator({ devices: [] });
const opening = openRadio(() => simulator.openTransport());
const members = [];

serveParent({
  async join(url, key) {
    const grants = { list: (owner) => uplink.grants.list(owner) };
    const gateway = new Gateway({ radio: await opening, grants, deviceIdKey: randomBytes(32), log });
    const parts = { gateway, air: new DeviceSurvey(gateway), audit: { record() {} }, log };
    const uplink = new Uplink(checkUplinkOptions({ url, key }), parts);
    members.push({ gateway, uplink });
    uplink.start();
    while (!uplink.isOnline) await sleep(10);
  },

  count: () => ({
    online: members.filter(({ uplink }) => uplink.isOnline).length,
    resumes: members.reduce((sum, { gateway }) => sum + gateway.stats().resumes, 0),
  }),
});
