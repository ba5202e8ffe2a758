import type { NameTable } from '@gattway/protocol';
import { type Bytes, toBuffer } from '../bytes.ts';
import { checkChoice, checkInteger } from '../checks.ts';
import { record } from '../queues.ts';
import type { Answer, HostAttribute, Permission } from './ble-host.ts';
import {
  AttError,
  type AttributeDefinition,
  type VirtualAttribute,
  type VirtualDevice,
} from './definition.ts';
import { runHandler, warnOfFailure } from './handlers.ts';
import { resolveUuid } from './uuids.ts';

export const ATTRIBUTE_KEYS = ['uuid', 'value', 'maxLength', 'security', 'onRead', 'onWrite'];
const MAX_VALUE_LENGTH = 512;
const WRITES_KEPT = 100_000;
const AttCode = { invalidOffset: 0x07, invalidLength: 0x0d, unlikely: 0x0e } as const;

function codeOf(error: unknown): number {
  if (error instanceof AttError) return error.code;
  warnOfFailure(error);
  return AttCode.unlikely;
}

/** A descriptor, or the value of a characteristic. */
export class Attribute implements VirtualAttribute {
  readonly device: VirtualDevice;
  readonly uuid: string;
  readonly writes: Buffer[] = [];
  handle = 0;
  protected readonly permission: Permission;
  readonly #definition: AttributeDefinition<VirtualAttribute>;
  readonly #maxLength: number;
  readonly #longestValue: number;
  #value: Buffer;
  /** A long read comes in parts, which must all be of one value. */
  #beingRead: Buffer | undefined;

  constructor(
    device: VirtualDevice,
    definition: AttributeDefinition<VirtualAttribute>,
    names: NameTable,
    longestValue = MAX_VALUE_LENGTH,
  ) {
    this.#longestValue = longestValue;
    this.device = device;
    const { uuid, value = [], maxLength = MAX_VALUE_LENGTH, security } = definition;
    if (security !== undefined) checkChoice('security', security, ['encrypted', 'authenticated']);
    this.uuid = resolveUuid(uuid, names);
    this.permission = security === 'authenticated' ? 'encrypted-mitm' : (security ?? 'open');
    this.#definition = definition;
    this.#maxLength = checkInteger('maxLength', maxLength, 0, MAX_VALUE_LENGTH);
    this.#value = this.#toValue(value);
  }

  get value(): Buffer {
    return this.#value;
  }

  set value(value: Bytes) {
    this.#value = this.#toValue(value);
  }

  forHost(readable: boolean, writable: boolean): HostAttribute {
    return {
      uuid: this.uuid,
      readPerm: readable ? this.permission : 'not-permitted',
      writePerm: writable ? this.permission : 'not-permitted',
      onPartialRead: (_connection, offset, answer) => this.#read(offset, answer),
      onWrite: (_connection, _needsResponse, value, answer) => this.#write(Buffer.from(value), answer),
    };
  }

  #toValue(bytes: Bytes): Buffer {
    const value = toBuffer(bytes);
    checkInteger("A value's length", value.length, 0, this.#longestValue);
    return value;
  }

  #read(offset: number, answer: Answer): void {
    const begun = offset > 0 ? this.#beingRead : undefined;
    runHandler<Bytes>(
      () => begun ?? (this.#definition.onRead ? this.#definition.onRead(this) : this.#value),
      (bytes) => {
        const value = (this.#beingRead = this.#toValue(bytes));
        if (offset > value.length) answer(AttCode.invalidOffset);
        else answer(0, value.subarray(offset));
      },
      (error) => answer(codeOf(error)),
    );
  }

  #write(value: Buffer, answer: Answer): void {
    record(this.writes, value, WRITES_KEPT);
    if (value.length > this.#maxLength) return answer(AttCode.invalidLength);
    const previous = this.#value;
    this.#value = value;
    runHandler(
      () => this.#definition.onWrite?.(value, this),
      () => answer(0),
      (error) => {
        if (this.#value === value) this.#value = previous;
        answer(codeOf(error));
      },
    );
  }
}
