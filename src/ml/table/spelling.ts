import { cleanText } from './text.js';

const fold = (text: string): string => cleanText(text).toLowerCase();

/** Finds the one known text that differs from a given one only in letter case or outer spaces. */
export function looseFinder(known: readonly string[]): (text: string) => number | undefined {
  let positions: Map<string, number | undefined> | undefined;
  return (text) => {
    positions ??= foldAll(known);
    return positions.get(fold(text));
  };
}

function foldAll(known: readonly string[]): Map<string, number | undefined> {
  const positions = new Map<string, number | undefined>();
  known.forEach((text, position) => {
    const folded = fold(text);
    positions.set(folded, positions.has(folded) ? undefined : position);
  });
  return positions;
}

/** Finds a value's position among categories: the exact one, or else the only one in another letter case. */
export function categoryFinder(
  categories: readonly (string | number)[],
): (value: string | number) => number | undefined {
  const positions = new Map(categories.map((category, position) => [category, position]));
  const findLoosely = looseFinder(categories.map(String));
  return (value) => positions.get(value) ?? (typeof value === 'string' ? findLoosely(value) : undefined);
}
