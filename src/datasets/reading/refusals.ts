import { messageOf, Refusal } from '../../common/refusal.js';
import { describeBytes, MEGABYTE } from '../../platform/settings/define-settings.js';
import type { ReadLimits } from './reading.js';

export function invalidOption(option: string, message: string): Refusal {
  return new Refusal('invalidOption', message, { errors: [{ path: option, message }] });
}

export function noRows(): Refusal {
  return new Refusal('noRows', 'The file has no rows of data. Export it again, with a header and at least one row.');
}

export function unsupportedFormat(what: string): Refusal {
  const message = `The file is ${what}. Save it as CSV, TSV, JSON, JSON Lines, Parquet or xlsx; gzip and zip are fine.`;
  return new Refusal('unsupportedFormat', message, { kind: 'unsupported' });
}

/** For a library's error in reading a file. Refusals and the errors of our own disk pass unchanged. */
export function asDamagedFile(format: string, error: unknown): unknown {
  if (error instanceof Refusal || (error as NodeJS.ErrnoException).syscall) return error;
  const cause = messageOf(error)
    .split('\n')[0]
    .replace(/ ?["']\/[^"']*["']/g, '')
    .slice(0, 200);
  const message = `The ${format} file is damaged or cut off (${cause}). Export it again.`;
  return new Refusal('damagedFile', message, { kind: 'unreadable' });
}

export function checkUnpackedSize(bytes: number, { unpackedBytes }: ReadLimits): void {
  if (bytes <= unpackedBytes) return;
  const message = `Unpacked, the file is over the limit of ${describeBytes(unpackedBytes)}. Split it, or raise PRESAGE_MAX_UNPACKED_BYTES.`;
  throw new Refusal('unpackedTooLarge', message, { kind: 'tooLarge' });
}

export function checkColumnCount(count: number, { columns }: ReadLimits): void {
  if (count <= columns) return;
  const message = `The file has more than the limit of ${columns} columns. Leave some out, or raise PRESAGE_MAX_COLUMNS.`;
  throw new Refusal('tooManyColumns', message);
}

export function cellTooLong(place: string, { cellLength }: ReadLimits): Refusal {
  const message = `${place} is longer than the limit of ${cellLength} characters. Shorten it, or raise PRESAGE_MAX_CELL_LENGTH.`;
  return new Refusal('cellTooLong', message);
}

/** Bounds the memory that one row can take before its cells are measured. */
export function longestRow({ cellLength }: ReadLimits): number {
  return Math.max(16 * MEGABYTE, 8 * cellLength);
}

export function rowTooLong(line: number, limits: ReadLimits): Refusal {
  const message =
    `The row that starts on line ${line} is longer than the limit of ${describeBytes(longestRow(limits))}. ` +
    'Look there for a quote that is never closed, or raise PRESAGE_MAX_CELL_LENGTH.';
  return new Refusal('cellTooLong', message);
}
