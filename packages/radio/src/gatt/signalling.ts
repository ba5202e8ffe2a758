import { Cid, type Connection } from '../hci/connection.ts';
import { readParameters } from '../hci/parameters.ts';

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
    const accepted = connection.interval.request(readParameters(frame.subarray(4)));
    reply(Code.updateResponse, accepted ? Result.accepted : Result.rejected);
  } else if (!UNANSWERED.includes(code)) reply(Code.reject, NOT_UNDERSTOOD);
}
