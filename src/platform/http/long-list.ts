import { randomUUID } from 'node:crypto';
import { isJsonObject } from '../../common/json-object.js';
import { decodeBody } from './body-text.js';
import { inTurns } from './in-turns.js';
import { DEEPEST_NESTING, parseJson } from './json.js';

const PIECE_BYTES = 1 << 15;
const MOST_FAILED_CUTS = 8;
/** How far to look for what lies right beside a brace. */
const NEAR_BYTES = 200;
const LIST_OPENING = /"(\w+)"\s*:\s*\[\s*$/;
const ITEM_OPENING = /\{\s*"[^"]*"/;

/** A JSON body whose bulk is one list of objects. */
export interface LongList {
  field: string;
  /** The body, with nothing in that list. */
  envelope: Record<string, unknown>;
  /** The list's items, parsed a few at a time. It throws if they are not valid; `parseJson` can name the fault. */
  pieces: Iterable<unknown[]>;
}

function tryParse(before: string, bytes: Buffer, after: string, levels: number): unknown {
  try {
    return parseJson(`${before}${decodeBody(bytes)}${after}`, levels);
  } catch {
    return undefined;
  }
}

/** The comma of the next `},` or, given how items open, of the one before the next such opening. Else the end. */
function nextCut(list: Buffer, from: number, opening: string | undefined): number {
  const nearest = list.indexOf('},', from);
  const found = opening && nearest >= 0 ? list.indexOf(opening, nearest + 2, 'latin1') : nearest;
  return found < 0 ? list.length : list.lastIndexOf('},', found) + 1;
}

/** A cut is only a guess, but the piece before it parses only if the guess falls between two items. */
function* piecesOf(list: Buffer): Iterable<unknown[]> {
  let opening: string | undefined;
  for (let start = 0, failedCuts = 0; start < list.length;) {
    const from = start + PIECE_BYTES * (1 + failedCuts);
    const end = failedCuts < MOST_FAILED_CUTS ? nextCut(list, from, opening) : list.length;
    const piece = tryParse('[', list.subarray(start, end), ']', DEEPEST_NESTING - 1);
    if (piece) {
      yield piece as unknown[];
      [start, failedCuts] = [end + 1, 0];
    } else if (end < list.length) {
      // Items that hold objects mostly open alike, which tells them from those objects.
      opening ??= ITEM_OPENING.exec(list.toString('latin1', 0, PIECE_BYTES))?.[0];
      failedCuts++;
    } else throw new SyntaxError('The list is not valid JSON.');
  }
}

/** Where the body's last list of objects ends: after its last `}` that a `]` follows. */
function endOfLastList(body: Buffer): number {
  for (let tries = 0, end = body.length; tries < MOST_FAILED_CUTS && end > 1; tries++) {
    end = body.lastIndexOf('}', end - 2) + 1;
    if (/^\s*\]/.test(body.toString('latin1', end, end + NEAR_BYTES))) return end;
  }
  return 0;
}

export function findLongList(body: Buffer): LongList | undefined {
  if (body.length < 2 * PIECE_BYTES) return undefined;
  const [start, end] = [body.indexOf('{', body.indexOf('{') + 1), endOfLastList(body)];
  const field = LIST_OPENING.exec(body.toString('latin1', start - NEAR_BYTES, start))?.[1];
  if (field === undefined || end <= start) return undefined;
  // A marker stands in for the items, and proves that they belong to the body's own field.
  const marker = randomUUID();
  const outside = Buffer.concat([body.subarray(0, start), Buffer.from(`"${marker}"`), body.subarray(end)]);
  const envelope = tryParse('', outside, '', DEEPEST_NESTING);
  if (!isJsonObject(envelope) || !Array.isArray(envelope[field]) || envelope[field][0] !== marker) return undefined;
  return { field, envelope: { ...envelope, [field]: [] }, pieces: piecesOf(body.subarray(start, end)) };
}

/** The same as `parseJson`, but a body's long list of records does not hold up other requests while it is parsed. */
export async function parseJsonInTurns(body: Buffer): Promise<unknown> {
  const list = findLongList(body);
  if (!list) return parseJson(decodeBody(body));
  const pieces: unknown[][] = [];
  try {
    await inTurns(list.pieces, (piece) => pieces.push(piece));
  } catch {
    return parseJson(decodeBody(body));
  }
  return { ...list.envelope, [list.field]: ([] as unknown[]).concat(...pieces) };
}
