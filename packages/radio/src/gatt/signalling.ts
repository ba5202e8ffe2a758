import { Cid, type Connection, type ConnectionParameters } from '../hci/connection.ts';

const Code = { reject: 0x01, updateRequest: 0x12, updateResponse: 0x13 };
/** Responses and indications, to which a reject is no answer. */
const UNANSWERED = [Code.reject, 0x07, Code.updateResponse, 0x15, 0x16, 0x18, 0x1a];
const NOT_UNDERSTOOD = 0;
const Result = { accepted: 0, rejected: 1 };

/** Answers a device on the LE signalling channel (Core Vol 3, Part A, 4). */
export function answerSignal(connection: Connection, frame: Buffer): void {
  if (frame.length < 4) return;
  const code = frame.readUInt8(0);
  const reply = (replyCode: number, result: number): void => {
    connection.send(Cid.signalling, Buffer.of(replyCode, frame.readUInt8(1), 2, 0, result, 0));
  };
  if (code === Code.updateRequest && frame.length >= 12) {
    const parameters = {
      minIntervalMs: frame.readUInt16LE(4) * 1.25,
      maxIntervalMs: frame.readUInt16LE(6) * 1.25,
      latency: frame.readUInt16LE(8),
      supervisionMs: frame.readUInt16LE(10) * 10,
    };
    const accepted = areValid(parameters) && connection.update(parameters);
    reply(Code.updateResponse, accepted ? Result.accepted : Result.rejected);
  } else if (!UNANSWERED.includes(code)) reply(Code.reject, NOT_UNDERSTOOD);
}

/** Core Vol 4, Part E, 7.8.18. */
function areValid({ minIntervalMs, maxIntervalMs, latency, supervisionMs }: ConnectionParameters): boolean {
  const intervals = minIntervalMs >= 7.5 && minIntervalMs <= maxIntervalMs && maxIntervalMs <= 4000;
  const supervision = supervisionMs >= 100 && supervisionMs <= 32_000;
  return intervals && supervision && latency < 500 && supervisionMs > (1 + latency) * maxIntervalMs * 2;
}
