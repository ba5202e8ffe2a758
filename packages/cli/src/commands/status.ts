import { formatDevices } from '@gattway/accounts/notation';
import type { GatewayRecord } from '@gattway/server/admin';
import type { Command } from 'commander';
import { adminAction } from '../admin-action.ts';
import { jsonOption } from '../options.ts';
import { print, printJson, remark } from '../output.ts';

const MOST_LISTED = 1000;
const ABSENCES = { lost: 'offline', neverJoined: 'never joined', unknown: 'unknown' };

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

        if (gateways.length === 0) {
          print('No gateway is running on this data directory.');
          remark("If it is a hub's, add one with: gattway gateway add NAME --tenant NAME");
        }
        gateways.forEach(printGateway);
        if (tenants.length === 0) print('There is no tenant.');
        for (const { name, devices, suspendedAt } of tenants) {
          print(`Tenant ${name}${suspendedAt ? ' (suspended)' : ''}. Devices: ${formatDevices(devices)}`);
        }
        print(`Sessions: ${sessions.length}${sessions.length === MOST_LISTED ? ' or more' : ''}`);
      }),
    );
}

function printGateway(gateway: GatewayRecord): void {
  const { name, state, radio, radios = [] } = gateway;
  const description = state === 'online' ? `online, radio ${describeRadio(radio, gateway)}` : ABSENCES[state];
  print(`Gateway ${name}: ${description}`);
  // The line above says all there is of a gateway with one radio of its own.
  if (radios.length === 1 && !radios[0]?.satellite) return;
  for (const each of radios) {
    print(`  ${each.satellite ? 'Satellite' : 'Radio'} ${each.name}: ${describeRadio(each.state, each)}`);
  }
}

function describeRadio(
  state: GatewayRecord['radio'],
  { detail, slots, slotsUsed }: Pick<GatewayRecord, 'detail' | 'slots' | 'slotsUsed'>,
): string {
  if (state !== 'ready') return `${state}${detail ? ` (${detail})` : ''}`;
  return `ready, ${slotsUsed} of ${slots} links in use`;
}
