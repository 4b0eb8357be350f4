import { Refusal } from '../../../common/refusal.js';

/** None of the parts can hold a backtick or a slash, so they are safe in SQL and in a URL's path. */
const TABLE_NAME = /^(?:((?:[a-z0-9.-]+:)?[a-z0-9][a-z0-9-]*)[.:])?(\w+)\.([\p{L}\p{M}\p{N}_$ -]+\*?)$/u;

export interface TableName {
  project?: string;
  dataset: string;
  table: string;
}

export function parseTableName(text: string): TableName {
  const [, project, dataset, table] = TABLE_NAME.exec(text.replace(/^`(.*)`$/, '$1')) ?? [];
  if (table) return { project, dataset, table };
  const message = 'Name a BigQuery table as dataset.table or project.dataset.table.';
  throw new Refusal('invalidRequest', message, { errors: [{ path: 'source.table', message }] });
}
