import { DAY_MS } from '../table/calendar.js';
import { cellAt, countValues, sortedNumbers } from '../table/cells.js';
import type { Cell, ColumnType } from '../table/column-schema.js';
import { allRows, type Column } from '../table/table.js';

/** One input's values: those that are known to the model, and those of every real row. */
interface Source {
  nullable: boolean;
  training: Column;
  dataset: Column;
}

const SHARES = [0.5, 0.25, 0.75, 0.1, 0.9];
const STEPS: Partial<Record<ColumnType, number>> = { date: DAY_MS, time: 1000, timestamp: 1000 };

/** Values that occur, the most typical first: the commonest texts, or the median and other quantiles. */
export function typicalCells(column: Column): Cell[] {
  if (column.type === 'text') {
    const commonest = countValues(column).slice(0, SHARES.length);
    return commonest.length === 0 ? [null] : commonest.map(({ value }) => value);
  }
  const sorted = sortedNumbers(column.values);
  return sorted.length === 0 ? [null] : SHARES.map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
}

function isRealRow(sources: readonly Source[], rows: number, cells: readonly Cell[]): boolean {
  for (let row = 0; row < rows; row++) {
    let position = 0;
    while (position < cells.length && cellAt(sources[position].dataset, row) === cells[position]) position++;
    if (position === cells.length) return true;
  }
  return false;
}

/** Completes `start`, which the real `rows` begin with, from the choices, in ways that none of those rows does. */
function* absentCombinations(
  sources: readonly Source[],
  choices: readonly Cell[][],
  start: Cell[],
  rows: Iterable<number>,
): Generator<Cell[]> {
  const position = start.length;
  if (position === sources.length) return;
  const rowsByCell = new Map<Cell, number[]>();
  for (const row of rows) {
    const cell = cellAt(sources[position].dataset, row);
    if (!rowsByCell.get(cell)?.push(row)) rowsByCell.set(cell, [row]);
  }
  for (const cell of choices[position]) {
    const alike = rowsByCell.get(cell);
    if (alike) yield* absentCombinations(sources, choices, [...start, cell], alike);
    else yield [...start, cell, ...choices.slice(position + 1).map(([typical]) => typical)];
  }
}

/** The first round value above `typical` that the column does not hold. */
function absentNeighbour(column: Column, typical: Cell): Cell {
  if (column.type === 'text' || column.type === 'boolean' || typeof typical !== 'number') return null;
  const sorted = sortedNumbers(column.values);
  const step = STEPS[column.type] ?? 10 ** (Math.floor(Math.log10(sorted.at(-1)! - sorted[0] || 1)) - 2);
  const held = new Set(sorted);
  for (let steps = 1; steps <= held.size; steps++) {
    const value = Number((typical + steps * step).toPrecision(15));
    if (!held.has(value) && Number.isFinite(value)) return column.type === 'time' && value >= DAY_MS ? null : value;
  }
  return null;
}

/** Rows that the dataset lacks, the most natural first. The later ways to find them matter with few inputs only. */
export function* madeUpRows(sources: readonly Source[], rows: number): Generator<Cell[]> {
  const likeliest = sources.map(({ training }) => typicalCells(training));
  const typical = likeliest.map(([cell]) => cell);
  for (const [position, cells] of likeliest.entries()) {
    for (const cell of new Set(position === 0 ? cells : cells.filter((other) => other !== typical[position]))) {
      const varied = typical.with(position, cell);
      if (!isRealRow(sources, rows, varied)) yield varied;
    }
  }

  const known = sources.map(({ training }, position) => [
    ...new Set([...likeliest[position], ...countValues(training).map(({ value }) => value)]),
  ]);
  yield* absentCombinations(sources, known, [], allRows(rows));

  for (const [position, { dataset }] of sources.entries()) {
    const neighbour = absentNeighbour(dataset, typical[position]);
    if (neighbour !== null) yield typical.with(position, neighbour);
  }

  const knownOrMissing = known.map((cells, position) => (sources[position].nullable ? [...cells, null] : cells));
  yield* absentCombinations(sources, knownOrMissing, [], allRows(rows));
}
