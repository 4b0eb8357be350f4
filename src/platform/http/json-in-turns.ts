import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DEEPEST_NESTING, parseJson } from './json.js';

const PIECE_LENGTH = 1 << 16;
const MOST_FAILED_CUTS = 8;
const LIST_OF_OBJECTS = /"(\w+)"\s*:\s*\[(?=\s*\{)/;

function tryParse(text: string, levels: number): unknown {
  try {
    return parseJson(text, levels);
  } catch {
    return undefined;
  }
}

/**
 * Parses a list's items from `start`, a piece for each turn of the event loop, and says where it stopped.
 * A cut after `},` is only a guess, but the piece before it parses only if the guess falls between two items.
 */
async function parseLeadingItems(text: string, start: number): Promise<{ items: unknown[]; end: number }> {
  const items: unknown[] = [];
  let end = start;
  let cut = text.indexOf('},', end + PIECE_LENGTH);
  for (let failedCuts = 0; cut >= 0 && failedCuts < MOST_FAILED_CUTS; await nextTurn()) {
    const piece = tryParse(`[${text.slice(end, cut + 1)}]`, DEEPEST_NESTING - 1) as unknown[] | undefined;
    if (piece) {
      for (const item of piece) items.push(item);
      end = cut + 2;
    } else failedCuts++;
    cut = text.indexOf('},', piece ? end + PIECE_LENGTH : cut + 1);
  }
  return { items, end };
}

/** The same as `parseJson`, but a body's long list of records does not hold up other requests while it is parsed. */
export async function parseJsonInTurns(text: string): Promise<unknown> {
  const list = text.length > 2 * PIECE_LENGTH && LIST_OF_OBJECTS.exec(text.slice(0, 8 * PIECE_LENGTH));
  if (!list) return parseJson(text);
  const [opening, field] = list;
  const start = list.index + opening.length;
  const { items, end } = await parseLeadingItems(text, start);

  // A marker stands in for the items already parsed, and proves that they belong to the body's own field.
  const marker = randomUUID();
  const body = tryParse(`${text.slice(0, start)}"${marker}",${text.slice(end)}`, DEEPEST_NESTING);
  const rest = (body as Record<string, unknown> | undefined)?.[field];
  if (!Array.isArray(rest) || rest[0] !== marker) return parseJson(text);
  for (let index = 1; index < rest.length; index++) items.push(rest[index]);
  return { ...(body as object), [field]: items };
}
