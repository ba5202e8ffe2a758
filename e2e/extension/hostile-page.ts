/* global device, events, heard, level, post */
import { expect, it } from 'vitest';
import { msgpackCodec, notification, request } from '../../packages/protocol/src/index.ts';
import { lamp } from '../engines/scene.ts';

const LAMPS = { chooser: 1, filters: [{ services: ['0000aa00-0000-1000-8000-00805f9b34fb'] }] };
const pack = (message) => Buffer.from(msgpackCodec.encode(message)).toString('base64');
const choose = (id, params = LAMPS) => ({
  type: 'choose',
  id,
  request: pack(notification('chooser.open', params)),
});

/** A page that leaves the polyfill aside, and speaks to the content script itself. */
async function speakDirectly(tab) {
  await tab.run(() => {
    window.heard = [];
    performance.addEventListener('gattway:to-page', ({ detail }) => heard.push(JSON.parse(detail)));
    window.post = (message) => {
      const detail = typeof message === 'string' ? message : JSON.stringify(message);
      performance.dispatchEvent(new CustomEvent('gattway:from-page', { detail }));
    };
  });
  let lastId = 0;
  const page = {
    socket: 1000,
    post: (message) => tab.run((message) => post(message), message),
    send: (message) => page.post({ type: 'frame', socket: page.socket, data: pack(message) }),
    /** All that the page has been told, with frames unpacked. */
    async heard() {
      const unpack = (data) => msgpackCodec.decode(Buffer.from(data, 'base64'));
      return (await tab.run(() => heard)).flatMap((each) =>
        each.type === 'frame' ? unpack(each.data) : each,
      );
    },
    async next(isWanted) {
      await expect.poll(async () => (await page.heard()).some(isWanted), { interval: 30 }).toBe(true);
      return (await page.heard()).find(isWanted);
    },
    /** The result, or the reason for the refusal. */
    async call(method, params = {}) {
      const id = `call ${++lastId}`;
      await page.send(request(id, method, params));
      const reply = await page.next((each) => each.id === id);
      return reply.error ? reply.error.data.reason : reply.result;
    },
    async hello(params) {
      page.socket++;
      return page.call('session.hello', params);
    },
    /** Why the port was ended. It forgets what was heard. */
    async ending() {
      const { error } = await page.next(({ type }) => type === 'ended');
      await tab.run(() => void heard.splice(0));
      return error.data.reason;
    },
  };
  return page;
}

export function testHostilePage(rig) {
  it('learns no secret, address or unchosen device, and cannot take what needs consent', async () => {
    const { tab } = rig;
    const devices = [lamp(), lamp('Unchosen')];
    const { token, relay, stack } = await rig.openScene({ devices, token: { scan: true } });
    const page = await speakDirectly(tab);
    expect(await page.hello({})).toMatchObject({ session: '', secret: '' });

    await tab.onClick((message) => post(message), choose(1));
    await tab.pollOptions().toHaveLength(2);
    const device = 'any';
    const refused = {
      'session.hello': { token },
      'session.renew': { token },
      'chooser.open': { chooser: 9 },
      'chooser.choose': { chooser: 1, device },
      'chooser.close': { chooser: 1 },
      'scan.adopt': { device },
      'pairing.answer': { connection: 1, prompt: 1, accept: true },
      constructor: {},
    };
    for (const [method, params] of Object.entries(refused))
      expect(await page.call(method, params), method).toBe('MethodNotFound');
    expect(await page.call('scan.start', { scan: 1 })).toBe('TokenForbids');
    expect(await page.call('gatt.read', { connection: 'x' })).toBe('InvalidParams');
    expect(await page.call('device.list')).toEqual([]);

    await tab.choose('Lamp');
    expect((await page.next(({ type }) => type === 'answer')).answer.name).toBe('Lamp');
    await tab.onClick((message) => post(message), choose(2, { chooser: 1, allServices: true }));
    expect(await page.next(({ id }) => id === 2)).toMatchObject({ name: 'SecurityError' });

    // The gateway's loss, and the failure to reach it, are both told without its address.
    relay.refusing = true;
    await stack.server.close();
    await page.next(({ method }) => method === 'session.ended');
    page.socket++;
    await page.send(request(0, 'session.hello', {}));
    await page.next(({ params }) => params?.error?.data.reason === 'GatewayOffline');

    const options = await rig.options();
    const user = await options.run(
      () =>
        new Promise((resolve) => {
          indexedDB.open('settings').onsuccess = ({ target: { result } }) => {
            const stored = result.transaction('settings').objectStore('settings').get('settings');
            stored.onsuccess = () => resolve(stored.result.user);
          };
        }),
    );
    const told = JSON.stringify(await page.heard());
    for (const secret of [token, user, 'gateway.test', `:${new URL(relay.url).port}`, 'Unchosen', 'chooser.'])
      expect(told).not.toContain(secret);
  });

  it("cannot pass for another site, or use that site's device", async () => {
    const { site, url, peripheral } = await rig.openScene({ token: { subject: 'ada' } });
    await rig.tab.connectLamp();
    const id = await rig.tab.run(() => device.id);

    const page = await speakDirectly(await rig.openTab(await site('', { host: 'two.test' })));
    await page.hello({ origin: new URL(url).origin });
    expect(await page.call('device.list')).toEqual([]);
    expect(await page.call('gatt.connect', { connection: 1, device: id })).toBe('DeviceNotGranted');
    expect(await page.call('watch.start', { device: id })).toBe('DeviceNotGranted');
    await page.call('device.forget', { device: id });
    expect(await rig.tab.run(async () => (await navigator.bluetooth.getDevices()).length)).toBe(1);
    expect(peripheral.connected).toBe(true);
  });

  it('opens no window without a gesture, and few with one', async () => {
    const { tab } = rig;
    await rig.openScene({ token: { scan: true } });
    const page = await speakDirectly(tab);
    await tab.run(() => void Object.defineProperty(UserActivation.prototype, 'isActive', { value: true }));
    expect(await tab.run(() => window.outcome(window.requestLamp))).toMatch(/^SecurityError: .*gesture/);
    await page.post({ ...choose(101), hasGesture: true });
    await page.post({ type: 'askToScan', id: 102 });
    for (const id of [101, 102])
      expect((await page.next((each) => each.id === id)).message).toMatch(/gesture/);
    await tab.pollPrompts().toBe(0);

    const many = Array.from({ length: 50 }, (_, index) => choose(200 + index));
    await tab.onClick((many) => many.forEach(post), many);
    await tab.poll(() => heard.filter(({ message }) => /too often/.test(message)).length).toBe(42);
    await tab.pollOptions().toEqual(['Lamp']);
    await tab.pollPrompts().toBe(1);
    await tab.goto('about:blank');
    await tab.pollPrompts().toBe(0);
  });

  it('gets one scan for one consent', async () => {
    const { tab } = rig;
    await rig.openScene({ token: { scan: true } });
    const page = await speakDirectly(tab);
    await page.hello({});
    await tab.onClick(() => post({ type: 'askToScan', id: 1 }));
    await tab.answer('Allow');
    await page.next(({ answer }) => answer === true);
    expect(await page.call('scan.start', { scan: 1 })).toBe(null);
    await page.next(({ method }) => method === 'advertisement');
    expect(await page.call('scan.start', { scan: 2 })).toBe('TokenForbids');
  });

  it('cannot set off one pairing prompt after another', async () => {
    const safe = { ...lamp(), pairing: { method: 'passkey', passkey: 4711 } };
    safe.services[0].characteristics[0].security = 'authenticated';
    const { site } = await rig.startScene({ devices: [safe] });
    const tab = await rig.openTab(await site());
    await tab.connectLamp();
    const read = () => void (window.result = window.outcome(() => level.readValue()));
    for (let declined = 0; declined < 4; declined++) {
      await tab.run(read);
      expect(await tab.answer('Cancel')).toMatch(/Not paired/);
    }
    await tab.run(read);
    expect(await tab.result()).toMatch(/Not paired/);
    await tab.pollPrompts().toBe(0);
  });

  it('ends only its own session with nonsense or a flood', async () => {
    const { site } = await rig.openScene();
    await rig.tab.connectLamp();
    const tab = await rig.openTab(await site('', { host: 'two.test' }));
    const page = await speakDirectly(tab);

    const frame = (data) => ({ type: 'frame', socket: 1, data });
    for (const [message, reason] of [
      ['{', 'InvalidRequest'],
      ['null', 'InvalidRequest'],
      [frame(Buffer.alloc(9000, 0x91).toString('base64')), 'LimitExceeded'],
      [frame(pack(request(1, 'device.list', {}))), 'HelloRequired'],
      [frame('A'.repeat(500_000)), 'LimitExceeded'],
    ]) {
      await page.post(message);
      expect(await page.ending()).toBe(reason);
    }

    await page.hello({});
    const pings = pack(Array(200).fill(notification('session.ping', { nonce: 1 })));
    const flood = (message) => {
      for (let i = 0; i < 3000; i++) post(message);
    };
    await tab.run(flood, { type: 'frame', socket: page.socket, data: pings });
    await tab.poll(() => heard.find(({ type }) => type === 'ended')?.error.data.reason).toBe('LimitExceeded');
    await tab.run(
      (data) => {
        for (let socket = 2000; socket < 2500; socket++) post({ type: 'frame', socket, data });
      },
      pack(request(0, 'session.hello', {})),
    );

    expect(await rig.tab.run(async () => (await level.readValue()) && events)).toEqual([7]);
    expect(await rig.tab.run(() => device.gatt.connected)).toBe(true);
  });
}
