import { columnsOf, FEATURE_STAGES } from './feature-stages.js';
import type { Place } from './places.js';
import type { SavedStage } from './saved-stage.js';
import type { StageList } from './stage-list.js';

/** Follows columns back to the raw inputs, so a stage that feeds no feature, such as the label's indexer, is left out. */
export function columnTracer(
  stages: readonly SavedStage[],
  list: StageList,
  integerColumns: readonly string[],
): (column: string) => Promise<Place[]> {
  const outputs = stages.map((stage) => columnsOf(stage).outputs);
  const traced = new Map<string, Promise<Place[]>>();

  async function trace(name: string, before: number, use: 'number' | 'text' = 'number'): Promise<Place[]> {
    const maker = outputs.findLastIndex((names, index) => index < before && names.includes(name));
    if (maker < 0) return [{ kind: 'number', ...list.input(name, use) }];
    const key = `${maker} ${name}`;
    if (!traced.has(key)) {
      const stage = stages[maker];
      const read = (input: string, inputUse?: 'number' | 'text'): Promise<Place[]> => trace(input, maker, inputUse);
      const context = { stage, position: outputs[maker].indexOf(name), list, integerColumns, read };
      traced.set(key, FEATURE_STAGES.get(stage.className)!(context));
    }
    return traced.get(key)!;
  }
  return (column) => trace(column, stages.length);
}
