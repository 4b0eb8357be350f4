import type { DuckDBConnection } from '@duckdb/node-api';
import { Refusal } from '../../../common/refusal.js';
import { didYouMean, quote, quoteList } from '../../../common/wording.js';
import { isJsonObject } from '../../../common/json-object.js';

/** These make rows from their arguments alone. Others read files, show the engine's state or change it. */
const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];
/** These show the engine's settings and catalogue, which hold the paths of files, or write to its log. */
const ENGINE_FUNCTIONS = /^(current_setting|getenv|write_log|json_serialize_plan|get_block_size|pg_get_\w+)$/;

type Node = Record<string, unknown>;

interface Parsed {
  error: boolean;
  error_type?: string;
  error_message?: string;
  statements?: unknown[];
}

const lower = (name: unknown): string => (typeof name === 'string' ? name.toLowerCase() : '');

function notOneSelect(): Refusal {
  const message =
    'A derived dataset takes exactly one SELECT, which may begin with WITH. A PIVOT must list its values with IN.';
  return new Refusal('notOneSelect', message);
}

function outOfBounds(what: string): Refusal {
  return new Refusal(
    'queryNotAllowed',
    `A query can read only the datasets that "datasets" names, so it cannot use ${what}.`,
  );
}

function checkTable({ catalog_name, schema_name, table_name }: Node, known: readonly string[]): void {
  const name = [catalog_name, schema_name, table_name].filter(Boolean).join('.');
  if (!catalog_name && !schema_name && known.some((candidate) => lower(candidate) === lower(name))) return;
  const advice = didYouMean(name, known);
  throw new Refusal('unknownTable', `The query reads ${quote(name)}, which "datasets" does not name.${advice}`);
}

function checkNode(node: Node, known: readonly string[]): void {
  if (node.type === 'BASE_TABLE') checkTable(node, known);
  if (node.type === 'SHOW_REF') throw notOneSelect();
  if (node.type === 'TABLE_FUNCTION') {
    const name = lower((node.function as Node).function_name);
    if (!TABLE_FUNCTIONS.includes(name))
      throw outOfBounds(`${quote(name)}. After FROM it may call ${quoteList(TABLE_FUNCTIONS)}`);
  }
  if (ENGINE_FUNCTIONS.test(lower(node.function_name))) throw outOfBounds(quote(lower(node.function_name)));
}

/** `known` holds the tables in scope. A name from WITH is known to the entries after it, and to its own recursion. */
function walk(value: unknown, known: readonly string[]): void {
  if (Array.isArray(value)) return value.forEach((item) => walk(item, known));
  if (!isJsonObject(value)) return;
  const { cte_map: withClause, ...parts } = value;
  const inScope = [...known];
  for (const entry of (withClause as { map: { key: string; value: unknown }[] } | undefined)?.map ?? []) {
    walk(entry.value, inScope);
    inScope.push(entry.key);
  }
  if (value.type === 'RECURSIVE_CTE_NODE') inScope.push(String(value.cte_name));
  checkNode(value, inScope);
  for (const part of Object.values(parts)) walk(part, inScope);
}

/** Refuses all but one SELECT over the given tables, going by DuckDB's own parse of it. */
export async function checkSelect(
  connection: DuckDBConnection,
  query: string,
  tables: readonly string[],
): Promise<void> {
  const [[json]] = (await connection.runAndReadAll('SELECT json_serialize_sql($1::VARCHAR)', [query])).getRowsJS();
  const parsed = JSON.parse(json as string) as Parsed;
  if (parsed.error_type === 'parser')
    throw new Refusal('queryFailed', `The query cannot be read: ${parsed.error_message?.slice(0, 300)}.`);
  if (parsed.error || parsed.statements?.length !== 1) throw notOneSelect();
  walk(parsed.statements, tables);
}
