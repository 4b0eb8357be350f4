import { Injectable } from '@nestjs/common';
import { invalidFields } from '../../platform/http/validation.js';
import { parseTableName } from './bigquery/table-name.js';
import { connectionNamed } from './connections.js';
import type { ImportTasks } from './import-tasks.js';
import { RemoteSourceDto } from './imports.dto.js';
import { LimitedTasks } from './limited-tasks.js';
import { type ImportPlan, SourceKinds } from './source-kinds.js';

const tasks = new LimitedTasks<ImportTasks>(new URL('import-tasks.js', import.meta.url));

function plan({ type, connection, table, query }: RemoteSourceDto): ImportPlan {
  if ((table === undefined) === (query === undefined)) {
    throw invalidFields([{ path: 'source', message: 'Give either "table" or "query".' }]);
  }
  connectionNamed(connection, type);
  if (type === 'bigquery' && table !== undefined) parseTableName(table);
  return {};
}

/** A table or a query from a named Postgres or BigQuery connection. */
@Injectable()
export class RemoteSources {
  constructor(kinds: SourceKinds) {
    for (const type of ['postgres', 'bigquery'] as const) {
      kinds.register<RemoteSourceDto>({
        type,
        dto: RemoteSourceDto,
        plan,
        produce: (source, job) => tasks.run('copy', { source, importId: job.id, folder: job.folder }, job),
      });
    }
  }
}
