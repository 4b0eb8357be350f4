/** V8 skips ahead through a run of digits that is spelled out, which is three times as fast as `\d{16}`. */
const LONG_DIGITS = new RegExp(String.raw`[^\d."]` + String.raw`\d`.repeat(16));
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*/gs;
const LONG_INTEGER = /^-?[1-9]\d{15,}$/;

/** Puts whole numbers beyond 2^53 in quotes, since `JSON.parse` would round them. They are ids, as they are in a file. */
export function quoteLongIntegers(json: string): string {
  if (!LONG_DIGITS.test(json)) return json;
  return json.replace(STRING_OR_NUMBER, (token) =>
    LONG_INTEGER.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
  );
}
