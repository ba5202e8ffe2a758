import { LARGE } from '../../fixtures/large-device.ts';
import { enterContest } from '../contest.ts';
import { CONTENDERS } from '../report.ts';

const MTUS = [23, 247, 517];
const MOST = { first: 10, cached: 4 };

export async function discovery(rig, report) {
  const entrants = await enterContest(rig, ['unpaced'], () => [0]);
  const rows = [];
  const worst = { first: 0, cached: 0 };
  for (const hash of [false, true]) {
    for (const mtu of MTUS) {
      const name = `Large ${mtu}${hash ? ' hashed' : ''}`;
      for (const { controller } of entrants) await controller.call('addLargeDevice', { name, mtu, hash });
      for (const connection of ['first', 'again']) {
        const counts = [];
        for (const entrant of entrants) {
          await entrant.run('firstRead', name, LARGE.service, LARGE.readable);
          counts.push(await entrant.controller.call('takeExchanges'));
        }
        rows.push([hash ? 'yes' : 'no', mtu, connection, ...counts].map(String));
        const kind = hash && connection === 'again' ? 'cached' : 'first';
        worst[kind] = Math.max(worst[kind], counts.at(-1));
      }
    }
  }

  report.heading('Exchanges until the first read');
  report.note(
    'ATT requests that reach a device of 9 services and 36 characteristics, with one service granted. The read counts.',
  );
  report.table(['Database Hash', 'MTU', 'Connection', ...CONTENDERS], rows);
  report.target(
    `First read: ${MOST.first} exchanges at any MTU`,
    String(worst.first),
    worst.first <= MOST.first,
  );
  report.target(
    `First read on a reconnect with a Database Hash: ${MOST.cached} exchanges`,
    String(worst.cached),
    worst.cached <= MOST.cached,
  );
}
