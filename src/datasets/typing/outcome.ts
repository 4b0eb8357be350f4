import type { DuckDBConnection } from '@duckdb/node-api';
import { Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import { queryRows } from '../../ml/table/duckdb.js';
import { type CellSource, type DatasetWarning, lineWord, type ReadLimits } from '../reading/reading.js';
import { cellTooLong } from '../reading/refusals.js';
import type { ColumnRules } from './column-rules.js';
import { type Finding, locate } from './finding.js';
import type { OddCells } from './odd-cells.js';
import { type ColumnPlan, MISFIT_SHARE } from './plan.js';
import type { Settled } from './settle-types.js';

function lostCells({ name }: ColumnRules, { type }: ColumnPlan, odd: OddCells): Finding[] {
  const cells = odd.lost === 1 ? '1 cell is not' : `${odd.lost} cells are not`;
  const message = (examples: string): string =>
    `In ${quote(name)}, ${cells} a ${type} and became missing: ${examples}.`;
  return odd.lost > 0 ? [{ code: 'unreadableValues', cells: [...odd.lostCells], count: odd.lost, message }] : [];
}

/** A type that was asked for must fit some cell, and a dataset's type must fit the new rows as well as any type must. */
function typeMismatch({ name, expected }: ColumnRules, odd: OddCells, values: number): Finding | undefined {
  if (!expected || expected.by === 'file' || odd.misfits === 0) return undefined;
  if (expected.by === 'option' ? values > 0 : odd.misfits <= MISFIT_SHARE * (values + odd.misfits)) return undefined;
  const reason = expected.by === 'option' ? 'as the option "types" asks' : 'its type in the dataset';
  const message = (examples: string): string =>
    `${quote(name)} cannot be read as ${expected.type}, ${reason}: ${examples}. Correct the cells, or set the option "decimal", "dateFormat" or "nullValues".`;
  return { code: 'typeMismatch', cells: [...odd.lostCells], count: Math.min(odd.lost, 5), message };
}

async function refuseLongCell(
  connection: DuckDBConnection,
  source: CellSource,
  { name, sql }: ColumnRules,
  limits: ReadLimits,
): Promise<never> {
  const query = `FROM (SELECT (${source.lineSql})::DOUBLE, length(${sql}) AS size FROM ${source.from}) WHERE size > ${limits.cellLength} LIMIT 1`;
  const [[line]] = await queryRows<[number]>(connection, query);
  throw cellTooLong(`The cell of ${quote(name)} on ${lineWord(source.detected)} ${line}`, limits);
}

/** Refuses a conversion that must not stand, and otherwise gives its warnings. */
export async function judge(
  connection: DuckDBConnection,
  source: CellSource,
  columns: readonly ColumnRules[],
  { plans, odd, rows, missing }: Settled,
  limits: ReadLimits,
): Promise<DatasetWarning[]> {
  for (const [index, rules] of columns.entries()) {
    if (odd[index].hasLongCell) await refuseLongCell(connection, source, rules, limits);
    const fault = plans[index].objection ?? typeMismatch(rules, odd[index], rows - missing[index]);
    if (!fault) continue;
    const [{ code, message }] = await locate(connection, source, [{ ...fault, rules }]);
    const details = { column: rules.name, errors: [{ path: rules.name, message }] };
    throw new Refusal(code.startsWith('ambiguous') ? code : 'typeMismatch', message, details);
  }
  const findings = columns.flatMap((rules, index) =>
    [...plans[index].findings, ...lostCells(rules, plans[index], odd[index])].map((finding) => ({ ...finding, rules })),
  );
  return locate(connection, source, findings);
}
