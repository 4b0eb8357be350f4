import type { Target } from '../../ml/evaluation/scored-rows.js';
import type { Label } from '../../ml/scoring/scorer.js';
import { valueReader } from '../../ml/table/values.js';

export type LabelKind = Pick<Target, 'task' | 'classes'>;

const readNumber = valueReader('number');
const readBoolean = valueReader('boolean');
const readText = valueReader('text');

function readQuantity(raw: unknown): number | undefined {
  const cell = readNumber(raw);
  return typeof cell === 'number' ? cell : undefined;
}

/** Reads an outcome by the rules for any value, so "1", 1.0 and true all name the class 1. Undefined if it is none. */
export function labelReader({ task, classes }: LabelKind): (raw: unknown) => Label | undefined {
  if (task === 'regression') return readQuantity;
  const byCell = new Map<unknown, Label>(classes.map((label) => [typeof label === 'boolean' ? +label : label, label]));
  return (raw) =>
    byCell.get(raw) ?? byCell.get(readText(raw)) ?? byCell.get(readNumber(raw)) ?? byCell.get(readBoolean(raw));
}
