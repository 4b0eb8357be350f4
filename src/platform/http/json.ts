import { messageOf, Refusal } from '../../common/refusal.js';

export const DEEPEST_NESTING = 32;
const BYTE_ORDER_MARK = 0xfeff;

function hasMoreThan(text: string, bracket: string, most: number): boolean {
  for (let at = -1, seen = 0; seen <= most; seen++) if ((at = text.indexOf(bracket, at + 1)) < 0) return false;
  return true;
}

function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (levels === 0) return true;
  if (Array.isArray(value)) return value.some((item) => nestsDeeperThan(item, levels - 1));
  for (const key in value) {
    const item = (value as Record<string, unknown>)[key];
    if (typeof item === 'object' && nestsDeeperThan(item, levels - 1)) return true;
  }
  return false;
}

/** An empty text gives `undefined`. `levels` is the nesting still allowed, for a part cut out of a body. */
export function parseJson(text: string, levels = DEEPEST_NESTING): unknown {
  if (text === '') return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text);
  } catch (error) {
    throw new Refusal('invalidJson', `The body is not valid JSON: ${messageOf(error)}`, { kind: 'unreadable' });
  }
  // Counting brackets is far cheaper than walking the value, and settles most bodies.
  const mayBeTooDeep = hasMoreThan(text, '{', levels / 2) || hasMoreThan(text, '[', levels / 2);
  if (mayBeTooDeep && nestsDeeperThan(value, levels)) {
    throw new Refusal('tooDeep', `The body nests more than ${DEEPEST_NESTING} levels deep. Flatten it.`);
  }
  return value;
}
