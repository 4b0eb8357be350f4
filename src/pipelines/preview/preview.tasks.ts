import { widthOf } from '../../ml/stages/field.js';
import type { StageOptions } from '../../ml/stages/registry.js';
import { fitStages } from '../../ml/stages/run-stages.js';
import type { ColumnSchema } from '../../ml/table/column-schema.js';
import { loadTable } from '../../ml/table/load-table.js';
import { serveTasks } from '../../platform/tasks/serve-tasks.js';
import { rowsAsJson } from './preview-rows.js';

interface PreviewInput {
  file: string;
  columns: ColumnSchema[];
  stages: StageOptions[];
  limit: number;
}

const tasks = {
  /** Gives the whole answer as text, so that the serving process has nothing to copy or encode row by row. */
  async preview({ file, columns, stages, limit }: PreviewInput): Promise<string> {
    const { frame, warnings } = fitStages(stages, await loadTable(file, columns));
    const made = [...frame.fields].map(([name, field]) => ({
      name,
      type: field.type,
      size: field.type === 'vector' ? widthOf(field) : undefined,
    }));
    const rest = JSON.stringify({ total: frame.rows, columns: made, warnings });
    return `{"items":${rowsAsJson(frame, limit)},${rest.slice(1)}`;
  },
};

export type PreviewTasks = typeof tasks;
serveTasks(tasks);
