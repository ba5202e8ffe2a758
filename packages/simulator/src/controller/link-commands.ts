// The commands that tune a link: its parameters, its data length and its PHY.
import { u16 } from '../bytes.ts';
import { LeEvent, Status } from '../hci.ts';
import { type Command, onLink, type Outcome, returns } from './command.ts';
import { type LinkParameters, PHY_CODES } from './link-control.ts';
import type { Link } from './link.ts';
import { type DataLength, LONGEST, SHORTEST } from './packet-time.ts';
import { encodeFeatures, LeFeature, PROFILES } from './profiles.ts';
import type { ControllerState } from './state.ts';

/** The longest packet time that HCI can name, which only the Coded PHY needs. */
const MAX_TIME = 17_040;
const PhyMask = { only2M: 0b10, both: 0b11 } as const;
const { parameterRequest, dataLength, phy2M } = LeFeature;

export const LINK_COMMANDS: Record<number, Command> = {
  0x2013: { size: 14, listed: [27, 2], deferred: true, run: onLink(updateConnection) },
  0x2016: { size: 2, listed: [27, 5], deferred: true, run: onLink(readRemoteFeatures) },
  0x2020: { size: 14, listed: [33, 4], feature: parameterRequest, run: withHandle(acceptParameters) },
  0x2021: {
    size: 3,
    listed: [33, 5],
    feature: parameterRequest,
    run: withHandle(({ control }) => control.reply()),
  },
  0x2022: { size: 6, listed: [33, 6], feature: dataLength, run: withHandle(setDataLength) },
  0x2023: {
    size: 0,
    listed: [33, 7],
    feature: dataLength,
    run: (state) => returns(encodeLength(state.suggestedLength)),
  },
  0x2024: { size: 4, listed: [34, 0], feature: dataLength, run: suggestDataLength },
  // LE Read Maximum Data Length
  0x202f: {
    size: 0,
    listed: [35, 3],
    feature: dataLength,
    run: () => returns(encodeLength(LONGEST), encodeLength(LONGEST)),
  },
  0x2030: { size: 2, listed: [35, 4], feature: phy2M, run: onLink(readPhy) },
  // LE Set Default PHY changes nothing, as no virtual device starts a PHY update.
  0x2031: { size: 3, listed: [35, 5], feature: phy2M, run: (_, bytes) => checkPhys(decodePhys(bytes)) },
  0x2032: { size: 7, listed: [35, 6], feature: phy2M, deferred: true, run: onLink(setPhy) },
};

/** For a command that returns its handle, whatever its status. */
function withHandle(run: (link: Link, parameters: Buffer) => number): Command['run'] {
  return ({ links }, parameters) => {
    const handle = parameters.readUInt16LE(0);
    const link = links.get(handle);
    return [link ? run(link, parameters.subarray(2)) : Status.unknownConnection, u16(handle)];
  };
}

export function decodeLinkParameters(bytes: Buffer): LinkParameters | undefined {
  const interval = bytes.readUInt16LE(0) * 1.25;
  const longestInterval = bytes.readUInt16LE(2) * 1.25;
  const latency = bytes.readUInt16LE(4);
  const supervisionTimeout = bytes.readUInt16LE(6) * 10;
  if (interval < 7.5 || interval > longestInterval || longestInterval > 4000 || latency > 499)
    return undefined;
  if (supervisionTimeout < 100 || supervisionTimeout > 32_000) return undefined;
  if (supervisionTimeout <= (1 + latency) * longestInterval * 2) return undefined;
  return { interval, latency, supervisionTimeout, eventLength: bytes.readUInt16LE(10) * 0.625 };
}

function updateConnection({ control }: Link, bytes: Buffer): Outcome {
  const parameters = decodeLinkParameters(bytes);
  return parameters ? control.update(parameters) : Status.invalidParameters;
}

function acceptParameters({ control }: Link, bytes: Buffer): number {
  const parameters = decodeLinkParameters(bytes);
  return parameters ? control.reply(parameters) : Status.invalidParameters;
}

function readRemoteFeatures(
  { control, handle }: Link,
  _: Buffer,
  { port, settings }: ControllerState,
): Outcome {
  return control.begin(({ linkLayer }) => {
    let features = PROFILES.dongle.leFeatures;
    if (linkLayer.connectionUpdate === 'unsupported') features &= ~(1n << BigInt(parameterRequest));
    if (linkLayer.dataLength === 'unsupported') features &= ~(1n << BigInt(dataLength));
    if (linkLayer.phy === 'unsupported') features &= ~(1n << BigInt(phy2M));
    port.leEvent(
      LeEvent.remoteFeatures,
      Status.success,
      u16(handle),
      encodeFeatures(features & settings.leFeatures),
    );
  });
}

function encodeLength({ octets, time }: DataLength): number[] {
  return [octets, time].flatMap(u16);
}

function decodeLength(bytes: Buffer): DataLength | undefined {
  const [octets, time] = [bytes.readUInt16LE(0), bytes.readUInt16LE(2)];
  const isValid =
    octets >= SHORTEST.octets && octets <= LONGEST.octets && time >= SHORTEST.time && time <= MAX_TIME;
  return isValid ? { octets, time } : undefined;
}

function setDataLength({ control }: Link, bytes: Buffer): number {
  const length = decodeLength(bytes);
  return length ? control.setDataLength(length) : Status.invalidParameters;
}

/** Many controllers start no update for the suggestion, so this one only remembers it. */
function suggestDataLength(controller: ControllerState, bytes: Buffer): Outcome {
  const length = decodeLength(bytes);
  if (!length) return Status.invalidParameters;
  controller.suggestedLength = length;
  return Status.success;
}

function readPhy({ handle, phy }: Link): Outcome {
  return returns(u16(handle), PHY_CODES[phy], PHY_CODES[phy]);
}

/** The PHYs that the host allows for sending and for receiving. */
function decodePhys([anyPhy = 0, ...masks]: Buffer): number[] {
  return masks.slice(0, 2).map((mask, direction) => (anyPhy & (1 << direction) ? PhyMask.both : mask));
}

function checkPhys(masks: number[]): number {
  if (masks.includes(0)) return Status.invalidParameters;
  return masks.some((mask) => mask > PhyMask.both) ? Status.unsupportedValue : Status.success;
}

function setPhy({ control }: Link, bytes: Buffer): Outcome {
  const masks = decodePhys(bytes);
  const status = checkPhys(masks);
  if (status !== Status.success) return status;
  return control.setPhy(masks.every((mask) => mask & PhyMask.only2M) ? '2M' : '1M');
}
