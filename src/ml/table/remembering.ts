const MOST_TEXTS = 4096;
const LONGEST_TEXT = 64;

/** Keeps a slow function's results for short texts, which in requests mostly repeat. */
export function remembering<Value, Result>(work: (value: Value) => Result): (value: Value) => Result {
  const results = new Map<string, Result>();
  return (value) => {
    if (typeof value !== 'string' || value.length > LONGEST_TEXT) return work(value);
    const known = results.get(value);
    if (known !== undefined) return known;
    if (results.size === MOST_TEXTS) results.clear();
    // A trimmed text may be a view of a far longer one, which the map would keep alive.
    const copy = [...value].join('');
    const result = work(copy as Value);
    results.set(copy, result);
    return result;
  };
}
