import { Option, type Command } from 'commander';
import { option } from '../options.ts';
import { radioName } from '../radio-names.ts';

export function addSatelliteRun(satellite: Command): void {
  withSatelliteAccess(satellite.command('run <url>'))
    .description("give this machine's radio to the gateway at <url>, with the key in GATTWAY_SATELLITE_KEY")
    .addOption(
      option('--radio <radio>', 'hciN, hci:ADDRESS, serial:PATH, virtual or tcp://HOST:PORT')
        .argParser(refuseSecondRadio())
        .default('hci0'),
    )
    .addOption(
      option('--log-level <level>', 'what to log on stderr')
        .choices(['debug', 'info', 'warn', 'error', 'silent'])
        .default('info'),
    )
    .action(async (url: string, _, command: Command) => {
      const { runSatellite } = await import('../run-satellite.ts');
      await runSatellite(url, command.opts());
    });
}

/** The options by which a satellite reaches its gateway. */
export function withSatelliteAccess(command: Command): Command {
  return command
    .addOption(
      option('--satellite-key-file <file>', "read the satellite's key from this file, or - for stdin"),
    )
    .addOption(new Option('--satellite-key <key>').hideHelp().argParser(refuseKeyArgument))
    .addOption(option('--satellite-ca <file>', 'trust only this PEM certificate authority for the gateway'))
    .addOption(option('--satellite-allow-insecure', 'allow a gateway without TLS on another machine'));
}

function refuseKeyArgument(): never {
  throw new Error(
    'Other users can read arguments, so give the key in GATTWAY_SATELLITE_KEY or --satellite-key-file.',
  );
}

function refuseSecondRadio(): (text: string) => string {
  let count = 0;
  return (text) => {
    if (++count > 1)
      throw new Error('A satellite has one radio. Run one satellite for each, with its own key.');
    return radioName(text);
  };
}
