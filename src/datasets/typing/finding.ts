import type { DuckDBConnection } from '@duckdb/node-api';
import { quote } from '../../common/wording.js';
import { cleanText } from '../../ml/table/text.js';
import { type CellSource, type DatasetWarning, lineWord } from '../reading/reading.js';
import type { ColumnRules } from './column-rules.js';
import { scanCells } from './scan.js';

export const MOST_LINES = 1000;
const LINES_IN_MESSAGE = 25;
const VALUES_IN_MESSAGE = 5;

/** Something to tell about cells of a column, before their lines have been looked up. */
export interface Finding {
  code: string;
  /** Cells as the file has them, and how many of their places to find. */
  cells: readonly string[];
  count: number;
  /** `examples` reads like `"abc" on line 7`. */
  message: (examples: string) => string;
}

interface Place {
  line: number;
  cell: string;
}

function describePlaces(places: readonly Place[], count: number, word: string): string {
  const values = [...new Set(places.map(({ cell }) => quote(cleanText(cell))))].slice(0, VALUES_IN_MESSAGE);
  const lines = places.slice(0, LINES_IN_MESSAGE).map(({ line }) => line);
  const more = count > lines.length ? ` and ${count - lines.length} more` : '';
  return `${values.join(', ')} on ${word}${lines.length === 1 ? '' : 's'} ${lines.join(', ')}${more}`;
}

/** Hex, because a cell may hold characters that SQL text cannot. */
const cellLiteral = (cell: string): string => `decode(unhex('${Buffer.from(cell).toString('hex')}'))`;

/** Finds the lines of all findings in one pass, which ends as soon as each has its own. */
export async function locate(
  connection: DuckDBConnection,
  source: CellSource,
  findings: readonly (Finding & { rules: ColumnRules })[],
): Promise<DatasetWarning[]> {
  if (findings.length === 0) return [];
  const places = findings.map((): Place[] => []);
  const isDone = (index: number): boolean => places[index].length >= Math.min(findings[index].count, MOST_LINES);
  const matches = findings.map(({ rules: { sql }, cells }, index) => {
    return `CASE WHEN ${sql} IN (${cells.map(cellLiteral).join(', ')}) THEN ${sql} END AS found${index}`;
  });
  const query = `FROM (SELECT (${source.lineSql})::VARCHAR, ${matches.join(', ')} FROM ${source.from})
    WHERE coalesce(${findings.map((_, index) => `found${index}`).join(', ')}) IS NOT NULL`;
  for await (const [lines, ...found] of scanCells(connection, query)) {
    for (const [index, cells] of found.entries()) {
      for (const [row, cell] of cells.entries()) {
        if (cell !== null && !isDone(index)) places[index].push({ line: Number(lines[row]), cell });
      }
    }
    if (findings.every((_, index) => isDone(index))) break;
  }
  return findings.map(({ code, rules, count, message }, index) => ({
    code,
    message: message(describePlaces(places[index], count, lineWord(source.detected))),
    column: rules.name,
    lines: places[index].map(({ line }) => line),
  }));
}
