import type { Notice } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import { HashSet } from '../evaluation/row-hashes.js';
import type { Split } from '../evaluation/split.js';
import { hasMissing } from '../table/cells.js';
import type { Table } from '../table/table.js';
import type { RowValues } from './row-values.js';

const FEW_TEST_ROWS = 30;
/** How far the test rows' share may stray from the one asked for. */
const TOLERATED_SHARE_ERROR = 0.1;

interface Sides {
  train: Table;
  held: Table;
}

function sizeWarning(wanted: number, { train, held }: Sides): Notice | undefined {
  const rows = train.rows + held.rows;
  if (held.rows === 0) {
    const message = `The split drew none of the ${rows} rows for testing, so there are no metrics. Add rows, or use a random split.`;
    return { code: 'noTestRows', message };
  }
  if (held.rows < FEW_TEST_ROWS) {
    return {
      code: 'fewTestRows',
      message: `The metrics rest on only ${held.rows} of ${rows} rows, so they are rough.`,
    };
  }
  if (Math.abs(held.rows / rows - wanted) <= TOLERATED_SHARE_ERROR) return undefined;
  const message =
    `${held.rows} of ${rows} rows are test rows, far from the share of ${wanted} asked for, because many rows must ` +
    'stay together. If equal rows are separate cases, use a random split.';
  return { code: 'unevenSplit', message };
}

function duplicatesWarning({ train, held }: Sides, hashes: RowValues): Notice | undefined {
  const trainedOn = HashSet.of(hashes.of(train));
  const { length } = hashes.of(held).filter((hash) => trainedOn.has(hash));
  if (length === 0) return undefined;
  const message =
    `${length} of the ${held.rows} test rows are duplicates of a training row, which flatters the metrics. ` +
    'The default split, "stable", keeps duplicates on one side.';
  return { code: 'duplicatesAcrossSplit', message };
}

function undatedWarning(name: string, { train }: Sides): Notice | undefined {
  const column = train.columns.get(name);
  if (!column || !hasMissing(column)) return undefined;
  const message = `Rows without a ${quote(name)} were taken for the oldest, and used for training.`;
  return { code: 'undatedRows', message, column: name };
}

/** What could make the metrics misleading. */
export function splitWarnings(split: Split, sides: Sides, hashes: RowValues): Notice[] {
  if (split.type === 'none') return [];
  return [
    sizeWarning(split.test, sides),
    split.type === 'random' ? duplicatesWarning(sides, hashes) : undefined,
    split.type === 'time' ? undatedWarning(split.column, sides) : undefined,
  ].filter((notice) => notice !== undefined);
}
