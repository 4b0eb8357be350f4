import { isJsonObject } from '../../common/json-object.js';
import { quote, quoteList } from '../../common/wording.js';
import {
  bulkLimits,
  LONGEST_TEXT_BYTES,
  MOST_VALUES_IN_RECORD,
  textTooLong,
  tooManyValues,
} from '../../platform/http/body-limits.js';
import { decodeBody } from '../../platform/http/body-text.js';
import type { Steps } from '../../platform/http/in-turns.js';
import { JsonBody } from '../../platform/http/json-body.js';
import { badInput, refuseTooWide } from './frames.js';

/*
 * Triton's client sends its inputs this way unless told otherwise: the JSON request, whose length is in a header, and
 * then each input's values in turn, little-endian. A BYTES value is its length in four bytes, and then itself.
 */

const VALUES_IN_STEP = 4096;
const LENGTH_BYTES = 4;

const keepingDigits = (value: bigint): number | string =>
  Number.isSafeInteger(Number(value)) ? Number(value) : String(value);

const FIXED_SIZE = new Map<unknown, [size: number, read: (bytes: Buffer, at: number) => unknown]>([
  ['BOOL', [1, (bytes, at) => bytes[at] !== 0]],
  ...[1, 2, 4].flatMap((size): [string, [number, (bytes: Buffer, at: number) => number]][] => [
    [`INT${8 * size}`, [size, (bytes, at) => bytes.readIntLE(at, size)]],
    [`UINT${8 * size}`, [size, (bytes, at) => bytes.readUIntLE(at, size)]],
  ]),
  ['INT64', [8, (bytes, at) => keepingDigits(bytes.readBigInt64LE(at))]],
  ['UINT64', [8, (bytes, at) => keepingDigits(bytes.readBigUInt64LE(at))]],
  ['FP32', [4, (bytes, at) => bytes.readFloatLE(at)]],
  ['FP64', [8, (bytes, at) => bytes.readDoubleLE(at)]],
]);

function* decodeValues(bytes: Buffer, datatype: unknown, name: string, room: number): Steps<unknown[]> {
  const fixed = FIXED_SIZE.get(datatype);
  if (!fixed && datatype !== 'BYTES') {
    const offered = quoteList(['BYTES', ...FIXED_SIZE.keys()] as string[], Infinity);
    throw badInput(`The binary input ${quote(name)} must have one of the datatypes ${offered}.`);
  }
  const values: unknown[] = [];
  for (let at = 0; at < bytes.length;) {
    const start = fixed ? at : at + LENGTH_BYTES;
    const size = fixed?.[0] ?? (start <= bytes.length ? bytes.readUInt32LE(at) : 0);
    if ((at = start + size) > bytes.length) throw badInput(`The binary input ${quote(name)} ends inside a value.`);
    if (size > LONGEST_TEXT_BYTES) throw textTooLong(start);
    if (values.length === room) throw tooManyValues('The binary inputs of a request', MOST_VALUES_IN_RECORD);
    values.push(fixed ? fixed[1](bytes, start) : decodeBody(bytes.subarray(start, at)));
    if (values.length % VALUES_IN_STEP === 0) yield [];
  }
  return values;
}

/** Gives the request as it would be in JSON alone, with each input's values as its `data`. */
export function* readBinaryRequest(bytes: Buffer, jsonLength: number): Steps<unknown> {
  if (!Number.isInteger(jsonLength) || jsonLength < 0 || jsonLength > bytes.length) {
    throw badInput('Inference-Header-Content-Length must be the length of the JSON that starts the body.');
  }
  const request = yield* (yield* JsonBody.scan(bytes.subarray(0, jsonLength), bulkLimits())).build();
  const inputs: unknown[] = isJsonObject(request) && Array.isArray(request.inputs) ? request.inputs : [];
  refuseTooWide(inputs.length);
  let [at, room] = [jsonLength, MOST_VALUES_IN_RECORD];
  for (const input of inputs.filter(isJsonObject)) {
    const size = isJsonObject(input.parameters) ? input.parameters.binary_data_size : undefined;
    if (size === undefined) continue;
    const name = typeof input.name === 'string' ? input.name : '';
    if (typeof size !== 'number' || !Number.isInteger(size) || size < 0 || at + size > bytes.length) {
      throw badInput(`The binary_data_size of ${quote(name)} does not fit the body.`);
    }
    const values = yield* decodeValues(bytes.subarray(at, (at += size)), input.datatype, name, room);
    input.data = values;
    room -= values.length;
    yield [];
  }
  if (at < bytes.length) throw badInput("The body is longer than its JSON and its inputs' binary_data_size.");
  return request;
}
