import { HashSet, hashRows, numberRepeats } from '../evaluation/row-hashes.js';
import { casesOf } from '../pipeline/cases.js';
import type { Table } from '../table/table.js';
import type { PreparedTraining, TestSide } from './prepare.js';
import { RowValues } from './row-values.js';

// The stored form: the header's length in 4 bytes, the header as JSON, then each set's hashes as little-endian doubles.
// Version 2 added sets whose repeats are numbered.
const FORMAT_VERSION = 2;
const LENGTH_BYTES = 4;
/** The share of distinct rows that the model's own columns must tell apart for the other columns to be needless. */
const ENOUGH_TO_TELL_APART = 0.99;

interface FingerprintSet {
  columns: string[];
  /** The second and later rows with the same values have hashes of their own. */
  isNumbered?: boolean;
  hashes: Float64Array;
}

interface Header {
  version: number;
  sets: (Omit<FingerprintSet, 'hashes'> & { count: number })[];
}

/** Hashes rows by their values in the dataset, or aggregated rows by their entity. Undefined if a column is absent. */
function hashesOf(
  prepared: TestSide,
  rows: Table,
  { columns, isNumbered }: Omit<FingerprintSet, 'hashes'>,
): Float64Array | undefined {
  const source = casesOf({ stages: prepared.leadingSteps }).key === undefined ? prepared.dataset : rows;
  if (!columns.every((name) => source.columns.has(name))) return undefined;
  const hashes = hashRows(source, columns);
  return new RowValues(source, isNumbered ? numberRepeats(hashes) : hashes).of(rows);
}

function trainingSet(prepared: PreparedTraining, columns: string[], isNumbered?: boolean): FingerprintSet {
  const hashes = hashesOf(prepared, prepared.whole.train, { columns, isNumbered })!;
  const seen = new HashSet(hashes.length);
  let count = 0;
  for (let row = 0; row < hashes.length; row++) if (seen.add(hashes[row])) hashes[count++] = hashes[row];
  return { columns, isNumbered, hashes: hashes.subarray(0, count) };
}

/**
 * The inputs and label recognise a row even after other columns have changed or gone. But where many rows share them,
 * they would also match rows that are new, so a set made of all columns then goes first.
 */
function fingerprintSets(prepared: PreparedTraining, inputs: readonly string[]): FingerprintSet[] {
  const entity = casesOf(prepared.definition).key;
  if (entity !== undefined) return [trainingSet(prepared, [entity])];
  const columns = [...prepared.dataset.columns.keys()];
  const used = columns.filter((name) => name === prepared.definition.label || inputs.includes(name));
  const narrow = trainingSet(prepared, used);
  if (used.length === columns.length || narrow.hashes.length === prepared.whole.train.rows) return [narrow];
  const wide = trainingSet(prepared, columns);
  return narrow.hashes.length >= ENOUGH_TO_TELL_APART * wide.hashes.length ? [narrow] : [wide, narrow];
}

/** Records which rows a model trained on, without keeping their values. */
export function fingerprintTrainingRows(prepared: PreparedTraining, inputs: readonly string[]): Uint8Array {
  const { columns, isOrdinaryRepeat } = prepared.identities;
  const sets = [
    ...fingerprintSets(prepared, inputs),
    ...(isOrdinaryRepeat ? [trainingSet(prepared, columns, true)] : []),
  ];
  const header: Header = {
    version: FORMAT_VERSION,
    sets: sets.map(({ hashes, ...set }) => ({ ...set, count: hashes.length })),
  };
  const json = Buffer.from(JSON.stringify(header));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(json.length);
  return Buffer.concat([length, json, ...sets.map(({ hashes }) => Buffer.from(hashes.buffer, 0, hashes.byteLength))]);
}

function decodeSets(stored: Uint8Array): FingerprintSet[] {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.byteLength);
  let offset = LENGTH_BYTES + bytes.readUInt32LE();
  const header = JSON.parse(bytes.toString('utf8', LENGTH_BYTES, offset)) as Header;
  if (header.version > FORMAT_VERSION) return [];
  return header.sets.map(({ count, ...set }) => {
    const hashes = new Float64Array(count);
    offset += bytes.copy(new Uint8Array(hashes.buffer), 0, offset, offset + hashes.byteLength);
    return { ...set, hashes };
  });
}

function findIn(prepared: TestSide, rows: Table, sets: readonly FingerprintSet[]): boolean[] | undefined {
  for (const set of sets) {
    const hashes = hashesOf(prepared, rows, set);
    if (!hashes) continue;
    const trainedOn = HashSet.of(set.hashes);
    return Array.from(hashes, (hash) => trainedOn.has(hash));
  }
  return undefined;
}

/**
 * For each of these rows, whether an earlier model trained on it. Undefined when this dataset's columns cannot tell.
 * Where equal rows are separate cases, their values do not say which of them it saw, so they go by their number among
 * their equals. Without such a record they count as new: leaving out those whose label it met would bias the comparison.
 */
export function findTrainedOn(prepared: TestSide, rows: Table, fingerprints: Uint8Array): boolean[] | undefined {
  const sets = decodeSets(fingerprints);
  const byValues = findIn(
    prepared,
    rows,
    sets.filter(({ isNumbered }) => !isNumbered),
  );
  const isRepeat = prepared.identities?.isOrdinaryRepeat?.of(rows);
  if (!byValues || !isRepeat) return byValues;
  const byNumber = findIn(
    prepared,
    rows,
    sets.filter(({ isNumbered }) => isNumbered),
  );
  return byValues.map((isKnown, row) => (isRepeat[row] ? (byNumber?.[row] ?? false) : isKnown));
}
