import { formatDevices } from '@gattway/accounts/notation';
import type { GatewayRecord } from '@gattway/server/admin';
import type { Command } from 'commander';
import { adminAction } from '../admin-action.ts';
import { jsonOption } from '../options.ts';
import { print, printJson } from '../output.ts';

const MOST_LISTED = 1000;

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('show the gateways, tenants and sessions; exits with 1 if no gateway is ready')
    .addOption(jsonOption())
    .action(
      adminAction<{ json?: boolean }>(async (admin, { json }) => {
        const page = { limit: MOST_LISTED };
        const [gateways, tenants] = await Promise.all([admin.gateways.list(page), admin.tenants.list(page)]);
        const sessions = gateways.some(({ online }) => online) ? await admin.sessions.list(page) : [];
        if (!gateways.some(({ radio }) => radio === 'ready')) process.exitCode = 1;
        if (json) return printJson({ gateways, tenants, sessions });

        if (gateways.length === 0) print('No gateway is running on this data directory.');
        for (const gateway of gateways) print(`Gateway ${gateway.name}: ${describeGateway(gateway)}`);
        if (tenants.length === 0) print('There is no tenant.');
        for (const { name, devices, suspendedAt } of tenants) {
          print(`Tenant ${name}${suspendedAt ? ' (suspended)' : ''}. Devices: ${formatDevices(devices)}`);
        }
        print(`Sessions: ${sessions.length}${sessions.length === MOST_LISTED ? ' or more' : ''}`);
      }),
    );
}

function describeGateway({ state, radio, detail, slots, slotsUsed }: GatewayRecord): string {
  if (state !== 'online') return { lost: 'offline', neverJoined: 'never joined', unknown: 'unknown' }[state];
  if (radio !== 'ready') return `online, radio ${radio}${detail ? ` (${detail})` : ''}`;
  return `online, radio ready, ${slotsUsed} of ${slots} links in use`;
}
