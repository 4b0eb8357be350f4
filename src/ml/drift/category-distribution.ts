import type { TextColumn } from '../table/table.js';
import type { CategoryDistribution } from './drift-reference.js';
import { FEWEST_ROWS_IN_BIN } from './number-distribution.js';

/** Chance alone adds about bins / records to a PSI, so rare categories share bins. */
const LEAST_SHARE_ALONE = 0.025;
const SHARE_IN_GROUP = 0.1;
const MOST_CATEGORIES_KEPT = 20_000;

interface Category {
  value: string;
  rows: number;
}

function commonestFirst({ codes, dictionary }: TextColumn): Category[] {
  const rows = new Int32Array(dictionary.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) rows[codes[row]]++;
  return dictionary
    .map((value, code) => ({ value, rows: rows[code] }))
    .filter((category) => category.rows > 0)
    .sort((a, b) => b.rows - a.rows || byValue(a, b));
}

function byValue(a: Category, b: Category): number {
  return a.value < b.value ? -1 : 1;
}

function totalRows(categories: readonly Category[]): number {
  return categories.reduce((total, category) => total + category.rows, 0);
}

/** Grouped by spelling: grouping by count would mistake the luck of the training sample for a pattern. */
function groupRare(categories: Category[], rowsInGroup: number): Category[][] {
  const groups: Category[][] = [];
  let room = 0;
  for (const category of categories.sort(byValue)) {
    if (room <= 0) {
      groups.push([]);
      room = rowsInGroup;
    }
    groups[groups.length - 1].push(category);
    room -= category.rows;
  }
  return groups;
}

/** A category met once would have been unseen without that row, so such rows say how many unseen values to expect. */
export function describeCategories(column: TextColumn): CategoryDistribution {
  const rows = column.codes.length;
  const all = commonestFirst(column);
  const kept = all.slice(0, MOST_CATEGORIES_KEPT);
  const rowsAlone = Math.max(rows * LEAST_SHARE_ALONE, Math.min(FEWEST_ROWS_IN_BIN, rows * SHARE_IN_GROUP));
  const common = kept.filter((category) => category.rows >= rowsAlone);
  const groups = [
    ...common.map((category) => [category]),
    ...groupRare(kept.slice(common.length), Math.max(rows * SHARE_IN_GROUP, FEWEST_ROWS_IN_BIN)),
  ];
  const counts = groups.map((group) => totalRows(group.filter((category) => category.rows > 1)));
  const filled = totalRows(all);
  const unseen = counts.reduce((left, count) => left - count, filled);
  return {
    kind: 'category',
    groups: groups.map((group) => group.map((category) => category.value)),
    counts: [...counts, unseen, rows - filled],
  };
}
