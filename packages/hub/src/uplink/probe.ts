import { probe, type Probe } from '../dialling/probe.ts';
import { dialHub } from './dial.ts';
import { checkUplinkOptions, type UplinkOptions } from './options.ts';

export type HubProbe = Probe;

/** Throws if the options cannot be right. */
export function probeHub(options: UplinkOptions): HubProbe {
  const hub = checkUplinkOptions(options);
  return probe(hub, async () => {
    const { socket, name } = await dialHub(hub);
    socket.terminate();
    return name;
  });
}
