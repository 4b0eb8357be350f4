import type { PipelineDefinition } from '../pipeline/definition.js';
import type { FittedStage } from '../stages/registry.js';

type StageOptions = PipelineDefinition['stages'][number];

/** Whether a stage could replace the column of this name. */
export function mayWrite(stage: StageOptions, name: string): boolean {
  if (stage.type === 'aggregateEvents') return true;
  if (stage.type === 'filter' || stage.type === 'dropDuplicates' || stage.type === 'dateParts') return false;
  return 'output' in stage ? stage.output === name : (stage.outputs ?? stage.inputs).includes(name);
}

/** The columns after the last stage that cannot be computed without the label. */
export function columnsMadeFrom(label: string, steps: readonly FittedStage[]): Set<string> {
  const made = new Set<string>();
  for (const step of steps) {
    if (step.type === 'aggregateEvents') made.clear();
    if (!('output' in step)) continue;
    const inputs = 'inputs' in step ? step.inputs : [step.input];
    if (inputs.some((input) => input === label || made.has(input))) made.add(step.output);
    else made.delete(step.output);
  }
  return made;
}
