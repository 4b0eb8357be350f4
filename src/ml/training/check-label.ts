import { Refusal } from '../../common/refusal.js';
import type { PipelineDefinition } from '../pipeline/definition.js';
import type { ColumnSchema } from '../table/column-schema.js';
import type { Table } from '../table/table.js';
import { mayWrite } from './stage-effects.js';
import { checkMetricSuitsTask, chooseTarget } from './target.js';
import type { Gate } from './training-result.js';

/** A filter may remove classes, so before it has run only the naming of two classes can be judged. */
const CERTAIN_DESPITE_FILTERS = ['positiveLabelNeeded', 'unknownPositiveLabel'];

/** Refuses, when a run is posted, settings that do not suit the label's values. It loads that one column. */
export async function checkLabel(
  definition: PipelineDefinition,
  columns: readonly ColumnSchema[],
  load: (columns: ColumnSchema[]) => Promise<Table>,
  gate?: Gate,
): Promise<void> {
  const { label, stages, task } = definition;
  if (task) checkMetricSuitsTask(gate?.metric, task, 'gate.metric');
  const schema = columns.find(({ name }) => name === label);
  if (!schema || stages.some((stage) => mayWrite(stage, label))) return;

  const table = await load([schema]);
  try {
    checkMetricSuitsTask(gate?.metric, chooseTarget(definition, [...table.columns.values()]).task, 'gate.metric');
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const isFiltered = stages.some(({ type }) => type === 'filter');
    // One class is a fault of the data and not of the request, so the run reports it.
    if (isFiltered ? CERTAIN_DESPITE_FILTERS.includes(error.code) : error.code !== 'oneClass') throw error;
  }
}
