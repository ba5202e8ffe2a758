import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'vitest';
import { STORE_FAULTS } from './store-faults.ts';

export const until = (condition) => expect.poll(condition, { timeout: 60_000 }).toBe(true);

/** Turns a switch on for a while. */
export async function during(wait, set) {
  set(true);
  try {
    await wait();
  } finally {
    set(false);
  }
}

// Each fault strikes one `target`, which takes no other until this one is over. `weight` is how often it is drawn.

/** None of these may end a GATT connection. */
export const NETWORK_FAULTS = {
  'socket cut': { weight: 20, target: 'user', strike: ({ relay }) => relay.cut() },
  'socket half open': { weight: 6, target: 'user', strike: ({ relay }) => relay.blackHole() },
  'socket stalled': {
    weight: 8,
    target: 'user',
    strike: ({ relay }, { random }) =>
      during(
        () => pause(random.below(700)),
        (on) => (on ? relay.stall() : relay.flow()),
      ),
  },
  'short outage': {
    weight: 6,
    target: 'user',
    strike: ({ relay }, { random }) => outage(relay, () => pause(random.below(300))),
  },
};

function outage(relay, wait) {
  relay.cut();
  return during(wait, (on) => (relay.refusing = on));
}

/** Loses the next packet of a kind. `cause` makes one, where the users' own work would not. */
function lose(which, weight, cause = () => {}) {
  async function strike({ simulator }, { random }) {
    const loss = simulator.losePackets(which);
    await until(() => {
      if (loss.lost === 0) cause(random.pick(simulator.devices));
      return loss.lost > 0;
    });
    // Three answers lost in a row are a silent controller, which is another fault.
    let answers = 0;
    const counting = simulator.losePackets(({ kind }) => void (kind === 'command-complete' && answers++));
    await until(() => answers >= 2).finally(() => counting.stop());
  }
  return { weight, target: 'stack', strike };
}

/** Nor may these. */
export const LOST_PACKETS = {
  'command lost': lose('command', 1),
  'Command Complete lost': lose('command-complete', 1),
  'Number Of Completed Packets lost': lose('completed-packets', 2),
};

const dropLink = (device) => device.dropLink();

export const ALL_FAULTS = {
  ...NETWORK_FAULTS,
  ...LOST_PACKETS,
  'Command Status lost': lose('command-status', 1, dropLink),
  'Disconnection Complete lost': lose('disconnection-complete', 2, dropLink),
  'LE Connection Complete lost': lose('connection-complete', 1, dropLink),
  'outage beyond the grace': {
    weight: 1,
    target: 'user',
    strike: (user) =>
      outage(user.relay, () => until(() => !['connected', 'reconnecting'].includes(user.linkState))),
  },
  'link lost': {
    weight: 12,
    target: 'device',
    strike: (device, { random }) => device.dropLink({ after: random.below(3) * 10 }),
  },
  'link lost, and again at once (0x3E)': {
    weight: 4,
    target: 'device',
    strike(device, { random }) {
      device.failConnections(1 + random.below(4));
      device.dropLink();
    },
  },
  'link stalled': {
    weight: 5,
    target: 'device',
    strike: (device, { random }) =>
      during(
        () => pause(random.below(400)),
        (on) => (device.stalled = on),
      ),
  },
  'device gone': {
    weight: 3,
    target: 'device',
    strike(device, { random }) {
      device.dropLink();
      return during(
        () => pause(random.below(600)),
        (on) => (device.inRange = !on),
      );
    },
  },
  'services changed': {
    weight: 4,
    target: 'changeableDevice',
    async strike(device, { random }) {
      device.addService({ uuid: 0xd000, characteristics: [{ uuid: 0xd001, value: [1] }] });
      await pause(random.below(100));
      device.removeService(0xd000);
    },
  },
  'controller error': { weight: 1, target: 'stack', strike: ({ simulator }) => simulator.hardwareError() },
  'controller reset': { weight: 1, target: 'stack', strike: ({ simulator }) => simulator.resetController() },
  'controller silent': {
    weight: 1,
    target: 'stack',
    strike: ({ simulator, radio }) =>
      during(
        () => until(() => radio.status.state !== 'ready'),
        (on) => (simulator.silent = on),
      ),
  },
  'controller unplugged': {
    weight: 1,
    target: 'stack',
    strike: ({ simulator }, { random }) =>
      during(
        () => pause(random.below(200)),
        (on) => (on ? simulator.unplug() : simulator.plugIn()),
      ),
  },
  'gateway restarted': { weight: 1, target: 'stack', strike: (stack) => stack.restart() },
  ...STORE_FAULTS,
};

/** Resolves once each of these users has done a whole round of work that began after now. */
export async function recovery(users) {
  const marks = users.map((user) => user.rounds + 2);
  await until(() => users.every((user, i) => user.rounds >= marks[i]));
}

/** Strikes `count` times, several faults overlapping, and tallies them by kind in `tally`. */
export async function inflict(faults, count, { stack, users, radios, random, tally }) {
  const deck = Object.entries(faults).flatMap((entry) => Array(entry[1].weight).fill(entry));
  const { devices } = stack.simulator;
  // A raw table cannot change.
  const changeableDevice = devices.filter(({ name }) => !name.startsWith('flawed'));
  const targets = {
    user: users,
    device: devices,
    changeableDevice,
    stack: [stack],
    radio: radios,
    satellite: radios?.filter(({ relay }) => relay),
  };
  const underWay = new Map();
  const unseen = Object.entries(faults);
  for (let i = 0; i < count; i++) {
    // Every kind comes once before chance decides, so that a short run has them all.
    const [name, { target: kind, strike }] = unseen.shift() ?? random.pick(deck);
    const target = random.pick(targets[kind]);
    await underWay.get(target);
    tally[name] = (tally[name] ?? 0) + 1;
    // A fault is over when its victims work again, so that the next one has something to break.
    const struck = [target, ...(target.controller?.linkedDevices ?? [])];
    const victims = users.filter((user) =>
      [user, stack, stack.simulator.device(user.deviceName)].some((each) => struck.includes(each)),
    );
    const over = Promise.resolve(strike(target, { random, radios })).then(() => recovery(victims));
    underWay.set(target, over);
    await (kind === 'stack' ? over : Promise.race([over, pause(random.below(80))]));
  }
  await Promise.all(underWay.values());
}
