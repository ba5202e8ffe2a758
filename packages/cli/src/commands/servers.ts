import { DEFAULT_HOST, DEFAULT_PORT } from '@gattway/server/listening';
import { Option, type Command } from 'commander';
import type { StoreFlags } from '../admin-action.ts';
import { TUNNELS, type ShareFlags } from '../flags.ts';
import {
  duration,
  httpUrl,
  jsonOption,
  option,
  radiosOption,
  repeatable,
  takingSeveral,
  wholeNumber,
} from '../options.ts';
import { withSatelliteAccess } from './satellite-run.ts';

const DAY_MS = 86_400_000;

export function addServerCommands(program: Command): void {
  const sharing = program
    .command('share')
    .description('run a gateway, and print a URL and QR code for a phone');
  withServeOptions(takingSeveral(sharing, 'device'), 'warn', '0.0.0.0')
    .addOption(repeatable('--device <rule>', 'share only the devices that match'))
    .addOption(
      option('--ttl <duration>', 'how long the URL works', duration('1s', '10y')).default(DAY_MS, '1d'),
    )
    .action(async (_, command: Command) => {
      const flags = command.optsWithGlobals<ShareFlags>();
      // A tunnel's URL does not use the LAN.
      if (flags.tunnel && command.getOptionValueSource('host') === 'default') flags.host = DEFAULT_HOST;
      const { share } = await import('../share/index.ts');
      await share(flags);
    });

  withServeOptions(program.command('serve').description('run a gateway')).action(
    async (_, command: Command) => {
      const { serve } = await import('../serve.ts');
      await serve(command.optsWithGlobals());
    },
  );

  withServerOptions(
    program.command('hub').description('run a hub, which gateways dial out to'),
    'info',
  ).action(async (_, command: Command) => {
    const { hub } = await import('../hub.ts');
    await hub(command.optsWithGlobals());
  });

  withGatewayOptions(
    program.command('demo').description('run a gateway on simulated devices, and print URLs to try'),
    'warn',
  ).action(async (_, command: Command) => {
    const { demo } = await import('../demo.ts');
    await demo(command.optsWithGlobals());
  });

  withMachineOptions(
    program.command('doctor').description('check what a gateway or a satellite needs, and name each fix'),
  )
    .addOption(jsonOption())
    .action(async (_, command: Command) => {
      const { doctor } = await import('../doctor/index.ts');
      await doctor(command.optsWithGlobals());
    });
}

/** For a command that takes the machine for a gateway, or with --satellite for a satellite. */
export function withMachineOptions(command: Command): Command {
  return withSatelliteAccess(
    withServeOptions(command).addOption(
      option('--satellite <url>', 'this machine is a satellite of the gateway at this address'),
    ),
  );
}

function withServeOptions(command: Command, logLevel = 'info', host?: string): Command {
  return withGatewayOptions(command, logLevel, host)
    .addOption(radiosOption())
    .addOption(option('--tunnel <name>', 'put the gateway on the internet, with https').choices(TUNNELS))
    .addOption(option('--hub <url>', 'also dial out to this hub, with the key in GATTWAY_HUB_KEY'))
    .addOption(option('--hub-key-file <file>', 'read the join key from this file, or - for stdin'))
    .addOption(new Option('--hub-key <key>').hideHelp().argParser(refuseKeyArgument))
    .addOption(option('--hub-ca <file>', 'trust only this PEM certificate authority for the hub'))
    .addOption(repeatable('--hub-device <rule>', 'let the hub reach only the devices that match'))
    .addOption(option('--hub-allow-insecure', 'allow a hub without TLS on another machine'));
}

function refuseKeyArgument(): never {
  throw new Error(
    'Other users can read arguments, so give the join key in GATTWAY_HUB_KEY or --hub-key-file.',
  );
}

function withGatewayOptions(command: Command, logLevel: string, host?: string): Command {
  return withServerOptions(command, logLevel, host)
    .hook('preAction', () => {
      const { database, nats } = command.optsWithGlobals<StoreFlags>();
      if (database ?? nats) throw new Error('Only a hub takes --database and --nats.');
    })
    .addOption(
      option(
        '--grace <duration>',
        'how long a session waits to be resumed (default: 30s)',
        duration('0s', '1d'),
      ),
    )
    .addOption(
      option('--max-links <count>', 'how many devices each radio holds at once', wholeNumber(1, 255)),
    )
    .addOption(
      option(
        '--connect-timeout <duration>',
        'how long a device may take to connect (default: 30s)',
        duration('1s', '10m'),
      ),
    )
    .addOption(
      option(
        '--connect-air-share <percent>',
        'how much of the air a long connection attempt takes from Wi-Fi (default: 50)',
        wholeNumber(10, 100),
      ),
    )
    .addOption(option('--coded-phy', 'also scan and connect on the Coded PHY, for long range'))
    .addOption(
      option('--legacy-scan', 'scan and connect as Bluetooth 4 does, if the extended scan is broken'),
    )
    .addOption(option('--always-bond', 'bond with every device that pairs, which keeps it for one tenant'))
    .addOption(option('--hci-trace <file>', 'record the traffic with the controller, for btmon or Wireshark'))
    .addOption(option('--max-sessions <count>', 'client sessions of all tenants together', wholeNumber(1)));
}

function withServerOptions(command: Command, logLevel: string, host = DEFAULT_HOST): Command {
  return command
    .addOption(option('--host <host>', 'the address to listen on; 0.0.0.0 for all').default(host))
    .addOption(
      option('--port <port>', `the port; 0 picks one (default: ${DEFAULT_PORT})`, wholeNumber(0, 65535)),
    )
    .addOption(option('--public-url <url>', 'the address in printed URLs and script tags', httpUrl))
    .addOption(option('--tls-cert <file>', 'serve https with this PEM certificate chain'))
    .addOption(option('--tls-key <file>', "the certificate's PEM private key"))
    .addOption(option('--gatt-ip', "also serve Blueapp's protocol, at /gatt-ip"))
    .addOption(
      repeatable('--trusted-proxy <range>', 'believe X-Forwarded-For from this address or CIDR range'),
    )
    .addOption(
      option(
        '--audit-retention <duration>',
        'how long audit events are kept (default: 30d)',
        // "30" is seconds and "6m" minutes, and either slip would empty the log.
        duration('1h', '100y'),
      ),
    )
    .addOption(
      option('--log-level <level>', 'what to log on stderr')
        .choices(['debug', 'info', 'warn', 'error', 'silent'])
        .default(logLevel),
    );
}
