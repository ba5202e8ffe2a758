import { extname } from 'node:path';
import type { Duplex } from 'node:stream';
import { bluezBackEnd } from '../bluez/radio.ts';
import { messageOf, UnavailableError } from '../errors.ts';
import { hciBackEnd } from '../host/hci-back-end.ts';
import type { HciGroup } from '../host/hci-group.ts';
import type { Settings } from '../options.ts';
import type { BackEnd } from '../recovering-radio.ts';
import { BLUEZ_SOURCE, resolveSource, type RadioSource } from '../sources/source.ts';
import { HciTrace } from '../trace/hci-trace.ts';
import { logOf, Member } from './member.ts';
import type { SatelliteSource } from './satellite-source.ts';

/** A function that is not given a name is listed as `stream:N`, by its place among the sources. */
export type LocalSource = RadioSource | { name: string; open: () => Duplex | Promise<Duplex> };

/** Checks every source before it opens any, so that a mistake is an error and not a radio that never comes. */
export async function createLocalMembers(
  sources: readonly LocalSource[],
  site: Settings,
  group: HciGroup,
  tracePath: string | undefined,
): Promise<Member[]> {
  const named = sources.map(withName);
  checkDistinct(named);
  const traced: Settings[] = [];
  const members = named.map(({ name, source }) => {
    const settings = { ...site, log: named.length > 1 ? logOf(name, site.log) : site.log };
    const bluez = typeof source === 'string' && BLUEZ_SOURCE.exec(source);
    if (bluez) return new Member(name, bluezBackEnd(bluez[1], settings), settings);
    traced.push(settings);
    const h4 = resolveSource(source, settings.log);
    return new Member(name, hciBackEnd(h4, settings, group, { name, isSatellite: false }), settings);
  });
  if (traced.length < members.length) checkBluezOptions(site, traced.length > 0, tracePath);
  if (tracePath) await openTraces(traced, tracePath);
  return members;
}

export function createSatelliteMember(
  name: string,
  source: SatelliteSource,
  site: Settings,
  group: HciGroup,
  tracePath: string | undefined,
): Member {
  const settings = { ...site, log: logOf(name, site.log) };
  const backEnd = hciBackEnd(source, settings, group, { name, isSatellite: true });
  const whenDue: BackEnd['whenDue'] = async (signal) => {
    await source.whenAttached(signal);
    if (!tracePath || settings.trace || signal.aborted) return;
    try {
      const path = withSuffix(tracePath, `satellite-${encodeURIComponent(name)}`);
      settings.trace = await HciTrace.open(path, settings.log);
    } catch (error) {
      settings.log.warn({ reason: messageOf(error) }, 'The satellite is not traced');
    }
  };
  return new Member(name, { ...backEnd, whenDue }, settings, true);
}

function withName(source: LocalSource, index: number): { name: string; source: RadioSource } {
  if (typeof source === 'object') return { name: source.name, source: source.open };
  return { name: typeof source === 'string' ? source : `stream:${index + 1}`, source };
}

function checkDistinct(named: { name: string; source: RadioSource }[]): void {
  const seen = new Map<unknown, string>();
  for (const { name, source } of named) {
    const adapter = typeof source === 'string' ? adapterOf(source) : source;
    const first = seen.get(adapter) ?? seen.get(name);
    if (first !== undefined) {
      const twice =
        first === name ? `The radio ${name} is named twice` : `${first} and ${name} are one radio`;
      throw new UnavailableError(`${twice}. Name each radio once.`);
    }
    seen.set(adapter, name).set(name, name);
  }
}

/** The same for an adapter whichever back end drives it. */
function adapterOf(source: string): string {
  return /^(hci|bluez:)/.test(source) ? source.replace(/^(hci|bluez):/, '').toLowerCase() : source;
}

function checkBluezOptions(site: Settings, hasOthers: boolean, tracePath: string | undefined): void {
  const noTrace = 'On bluez, the kernel speaks HCI. For a trace, run `sudo btmon -w FILE`.';
  if (tracePath && !hasOthers) throw new UnavailableError(noTrace);
  if (site.codedPhy || site.legacyScan) {
    throw new UnavailableError(
      'On bluez, the kernel chooses how to scan. Leave out --coded-phy and --legacy-scan.',
    );
  }
  if (tracePath) site.log.warn({ reason: noTrace }, 'Only the other radios are traced');
}

/** A btsnoop file holds one controller, so the second radio's `trace.log` is `trace.radio-2.log`. */
async function openTraces(traced: Settings[], path: string): Promise<void> {
  try {
    for (const [index, settings] of traced.entries()) {
      settings.trace = await HciTrace.open(
        index > 0 ? withSuffix(path, `radio-${index + 1}`) : path,
        settings.log,
      );
    }
  } catch (error) {
    for (const { trace } of traced) await trace?.close();
    throw error;
  }
}

function withSuffix(path: string, suffix: string): string {
  const extension = extname(path);
  return `${path.slice(0, path.length - extension.length)}.${suffix}${extension}`;
}
