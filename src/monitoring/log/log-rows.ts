import type { ClientBase } from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { finished } from 'node:stream/promises';

// A row of `logged_predictions` costs Postgres about 6 µs and 100 bytes, whatever it holds. So the answers that a
// version gave in one millisecond share a row if their ids differ only in a last digit, as those of a batch mostly do.

/** One answer in the log. */
export interface LogEntry {
  version: number;
  /** As `storedId` spells it. */
  id: string;
  at: number;
  /** Whether it is this version's first answer for the id, which is the one that outcomes judge. */
  isFirst: boolean;
  /** The number, the positive class's probability, or one probability for each of many classes. */
  scores: number[];
  /** Whether a binary answer was positive, which depends on the request's threshold. */
  decision: boolean | undefined;
}

export interface LogRow {
  at: number;
  version: number;
  isFirst: boolean;
  /** What the ids share. */
  stem: string;
  /** A character for each entry, with no repeats: its id's last digit, or `NO_DIGIT`. */
  endings: string;
  /** Big-endian doubles, as many for each entry. */
  scores: Buffer;
  /** For a binary model, 0 or 1 for each entry. */
  decisions: string;
}

export const ROW_COLUMNS = `round(date_part('epoch', predicted_at) * 1000) AS at, version, is_first AS "isFirst",
  stem, endings, scores, decisions`;
/** The expression of the index on ids. A hash keeps that index small however long ids are. */
export const STEM_HASH = 'hashtextextended(stem, model_key * 2 + is_first::integer)';

const NO_DIGIT = '-';
const DOUBLE_BYTES = 8;
const COPY_HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const POSTGRES_EPOCH = Date.UTC(2000, 0);
const COLUMNS = ['predicted_at', 'model_key', 'version', 'is_first', 'stem', 'endings', 'scores', 'decisions'];
/** The count of columns, the length of each, and the first four. */
const FIXED_ROW_BYTES = 2 + 4 * COLUMNS.length + 17;

export function stemOf(id: string): string {
  const last = id[id.length - 1];
  return last >= '0' && last <= '9' ? id.slice(0, -1) : id;
}

export const endingOf = (id: string, stem = stemOf(id)): string => id[stem.length] ?? NO_DIGIT;

export function entriesOf({ at, version, isFirst, stem, endings, scores, decisions }: LogRow): LogEntry[] {
  const width = scores.length / DOUBLE_BYTES / endings.length;
  const entries: LogEntry[] = [];
  for (let place = 0; place < endings.length; place++) {
    const id = endings[place] === NO_DIGIT ? stem : stem + endings[place];
    const decision = decisions === '' ? undefined : decisions[place] === '1';
    const own: number[] = [];
    for (let score = 0; score < width; score++) own.push(scores.readDoubleBE((place * width + score) * DOUBLE_BYTES));
    entries.push({ version, id, at, isFirst, scores: own, decision });
  }
  return entries;
}

interface Group {
  stem: string;
  endings: string;
  entries: LogEntry[];
}

function groupsOf(entries: readonly LogEntry[]): Group[] {
  const groups: Group[] = [];
  const [firsts, repeats] = [new Map<string, Group>(), new Map<string, Group>()];
  for (const entry of entries) {
    const stem = stemOf(entry.id);
    const ending = endingOf(entry.id, stem);
    const latest = entry.isFirst ? firsts : repeats;
    const group = latest.get(stem);
    if (group?.entries[0].at === entry.at && !group.endings.includes(ending)) {
      group.endings += ending;
      group.entries.push(entry);
    } else {
      groups.push({ stem, endings: ending, entries: [entry] });
      latest.set(stem, groups[groups.length - 1]);
    }
  }
  return groups;
}

/** In the binary format of COPY, which spares both sides the spelling of numbers. */
function encode(modelKey: number, groups: Group[]): Buffer {
  const bytesOf = ({ stem, entries }: Group): number =>
    FIXED_ROW_BYTES + 3 * stem.length + entries.length * (2 + DOUBLE_BYTES * entries[0].scores.length);
  const bytes = Buffer.allocUnsafe(groups.reduce((size, group) => size + bytesOf(group), COPY_HEADER.length + 2));
  let end = COPY_HEADER.copy(bytes);
  const field = (length: number): number => (end = bytes.writeInt32BE(length, end));
  const text = (value: string): number => (end = field(bytes.write(value, end + 4)) + bytes.readInt32BE(end - 4));
  for (const { stem, endings, entries } of groups) {
    const [{ at, version, isFirst, scores, decision }] = entries;
    end = bytes.writeInt16BE(COLUMNS.length, end);
    end = bytes.writeBigInt64BE(BigInt(at - POSTGRES_EPOCH) * 1000n, field(8));
    end = bytes.writeInt32BE(modelKey, field(4));
    end = bytes.writeInt32BE(version, field(4));
    end = bytes.writeInt8(Number(isFirst), field(1));
    text(stem);
    text(endings);
    field(entries.length * scores.length * DOUBLE_BYTES);
    for (const entry of entries) for (const score of entry.scores) end = bytes.writeDoubleBE(score, end);
    field(decision === undefined ? 0 : entries.length);
    if (decision !== undefined) for (const entry of entries) bytes[end++] = entry.decision ? 0x31 : 0x30;
  }
  return bytes.subarray(0, bytes.writeInt16BE(-1, end));
}

/** The entries must be of one version. */
export async function insertEntries(client: ClientBase, modelKey: number, entries: readonly LogEntry[]): Promise<void> {
  const bytes = encode(modelKey, groupsOf(entries));
  const copy = client.query(copyFrom(`COPY presage.logged_predictions (${COLUMNS.join()}) FROM STDIN BINARY`));
  await finished(copy.end(bytes));
}
