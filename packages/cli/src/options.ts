import { parseDuration, separateRules, tidy } from '@gattway/accounts/notation';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { remark } from './output.ts';
import { DEFAULT_RADIOS, parseRadios, splitRadios } from './radio-names.ts';

type Parser = (text: string) => unknown;

/** `--max-links` is GATTWAY_MAX_LINKS. */
function variableOf(option: Option): string {
  return `GATTWAY_${option.name().toUpperCase().replaceAll('-', '_')}`;
}

/** Takes its choices in any case. */
class CaselessOption extends Option {
  override choices(values: readonly string[]): this {
    const check = super.choices(values).parseArg;
    return this.argParser((text: string, earlier: unknown) => check?.(text.trim().toLowerCase(), earlier));
  }
}

/** An option that its GATTWAY_* variable can also give. */
export function option(flags: string, description: string, parse?: Parser): Option {
  const made = new CaselessOption(flags, description);
  const variable = variableOf(made);
  // Compose files and unit files leave a variable empty to mean that it is not set.
  if (process.env[variable] === '') delete process.env[variable];
  // Kubernetes gives every pod this variable for a Service named gattway. It is not the port to listen on.
  if (variable === 'GATTWAY_PORT' && /^(tcp|udp|sctp):\/\//.test(process.env[variable] ?? ''))
    delete process.env[variable];
  made.env(variable);
  if (!flags.endsWith('<duration>')) return parse ? made.argParser(parse) : made;
  return made.argParser((text) => {
    if (/^[\d. ]+M$/.test(text.trim())) {
      remark(`warning: ${made.long} ${text} is read as minutes. For months, give days, such as 30d.`);
    }
    return parse ? parse(text) : text;
  });
}

/** An option that may be given several times, or as a comma-separated list in its variable. */
export function repeatable(flags: string, description: string): Option {
  const collect = (text: string, earlier: string[] = []): string[] => [
    ...earlier,
    ...(flags.endsWith('<rule>') ? separateRules(text) : [text]),
  ];
  return option(flags, `${description}; may be repeated`).argParser(collect);
}

/**
 * Lets a repeatable option also take several values, as in `--device A B`. One of commander's variadic
 * options would swallow a name that follows it.
 */
export function takingSeveral(command: Command, name: string): Command {
  return command.allowExcessArguments().hook('preAction', () => {
    const more = command.args.slice(command.registeredArguments.length);
    if (more.length === 0) return;
    if (command.getOptionValueSource(name) !== 'cli') {
      throw new Error(`Unexpected "${more.join(' ')}". A name with spaces needs quotes.`);
    }
    command.setOptionValue(name, [...(command.getOptionValue(name) as string[]), ...more]);
  });
}

/** Commander takes any value of a switch's variable, even "false", for true, and knows no lists. */
export function applyEnvironment(command: Command): void {
  for (const declared of command.options) {
    const name = declared.attributeName();
    if (command.getOptionValueSource(name) !== 'env') continue;
    const variable = variableOf(declared);
    const text = (process.env[variable] ?? '').trim();
    if (declared.isBoolean()) {
      if (!/^(1|true|yes|on|0|false|no|off)$/i.test(text))
        throw new Error(`${variable} must be true or false.`);
      command.setOptionValueWithSource(name, /^(1|true|yes|on)$/i.test(text), 'env');
    } else if (Array.isArray(command.getOptionValue(name))) {
      command.setOptionValueWithSource(name, name === 'radio' ? splitRadios(text) : splitList(text), 'env');
    }
  }
}

/** systemd leaves a comment in a variable, and Docker the quotes too. */
function splitList(text: string): string[] {
  const isEachQuoted = /["']\s*,\s*["']/.test(text);
  return (isEachQuoted ? text : tidy(text)).split(/\s*,\s*/).filter(Boolean);
}

/** Reads `--host HOST:PORT` as `--host` and `--port`. */
export function applyHostPort(command: Command): void {
  const { host = '', port } = command.opts<{ host?: string; port?: number }>();
  const [, name, digits] = /^([^:]+|\[.+\]):(\d+)$/.exec(host.trim()) ?? [];
  if (name === undefined) return;
  if (Number(digits) > 0xffff) throw new Error(`--host ${host}: Expected a port from 0 to 65535.`);
  if (port !== undefined && port !== Number(digits)) {
    throw new Error(`--host ${host} and --port ${port} name different ports.`);
  }
  const source = command.getOptionValueSource('host') ?? 'cli';
  command.setOptionValueWithSource('host', name.replace(/^\[|\]$/g, ''), source);
  command.setOptionValueWithSource('port', Number(digits), source);
}

export function radiosOption(): Option {
  const kinds = 'hciN, hci:ADDRESS, bluez[:ADAPTER], serial:PATH, tcp://HOST:PORT, virtual or none';
  return repeatable('--radio <radio>', kinds)
    .argParser((text, earlier: string[]) => [
      ...(earlier === DEFAULT_RADIOS ? [] : earlier),
      ...parseRadios(text),
    ])
    .default(DEFAULT_RADIOS, DEFAULT_RADIOS.join());
}

export function wholeNumber(least: number, most = 1_000_000): Parser {
  return (text) => {
    const number = /^\d+$/.test(text.trim()) ? Number(text) : NaN;
    if (number >= least && number <= most) return number;
    throw new InvalidArgumentError(`Expected a whole number from ${least} to ${most}.`);
  };
}

/** Gives milliseconds. */
export function duration(least: string, most: string): Parser {
  const [leastMs = 0, mostMs = 0] = [least, most].map(parseDuration);
  return (text) => {
    const ms = parseDuration(text);
    if (ms !== undefined && ms >= leastMs && ms <= mostMs) return ms;
    throw new InvalidArgumentError(
      `Expected a duration from ${least} to ${most}, in s, m (minutes), h, d, w or y.`,
    );
  };
}

export function directory(text: string): string {
  if (text !== '') return text;
  throw new InvalidArgumentError('Expected the path of a directory.');
}

export function httpUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.search && !url.hash) return url.href;
  throw new InvalidArgumentError('Expected a URL such as https://gateway.example.com.');
}

export const jsonOption = (): Option => option('--json', 'print JSON');
export const tenantFilter = (): Option => option('--tenant <name>', "only this tenant's");
export const gatewayFilter = (): Option => option('--gateway <name>', 'on a hub: at this gateway');
export const subjectFilter = (): Option => option('--subject <id>', "only this user's");
