import { probe, type Probe } from '../dialling/probe.ts';
import { dialHub } from './dial.ts';
import { checkUplinkOptions, type UplinkOptions } from './options.ts';

/** Throws if the options cannot be right. */
export function probeHub(options: UplinkOptions): Probe {
  const hub = checkUplinkOptions(options);
  return probe(hub, async () => {
    const { socket, name } = await dialHub(hub);
    socket.terminate();
    return name;
  });
}
