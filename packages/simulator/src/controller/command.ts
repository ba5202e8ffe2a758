// What an HCI command is made of.
import type { Field } from '../bytes.ts';
import { Status } from '../hci.ts';
import type { Link } from './link.ts';
import type { CommandForm, ControllerState } from './state.ts';

/** A status, alone or followed by the return parameters. */
export type Outcome = number | [status: number, ...returned: Field[]];

export interface Command {
  /** The length of its parameters. */
  size: number | ((parameters: Buffer) => number);
  /** Of a command that has both a legacy and an extended form. */
  form?: CommandForm;
  /** Its octet and bit in the table of supported commands. */
  listed?: [octet: number, bit: number];
  /** The LE feature without which a controller does not know it. */
  feature?: number;
  /** Answered with Command Status, as its work ends in a later event. */
  deferred?: boolean;
  run(controller: ControllerState, parameters: Buffer): Outcome;
  /** Sends the events that must follow a successful answer. */
  after?(controller: ControllerState): void;
}

export function returns(...fields: Field[]): Outcome {
  return [Status.success, ...fields];
}

export function applies(change: (controller: ControllerState, parameters: Buffer) => void): Command['run'] {
  return (controller, parameters) => {
    change(controller, parameters);
    return Status.success;
  };
}

export function onLink(
  run: (link: Link, parameters: Buffer, controller: ControllerState) => Outcome,
): Command['run'] {
  return (controller, parameters) => {
    const link = controller.links.get(parameters.readUInt16LE(0));
    return link ? run(link, parameters.subarray(2), controller) : Status.unknownConnection;
  };
}
