import { parseDefinition } from '../../src/ml/pipeline/definition.js';
import { prepareTraining } from '../../src/ml/training/prepare.js';
import { trainModel } from '../../src/ml/training/train-model.js';
import { schemasOf, tableOf, type Types } from '../stages/tables.js';

export function trainOn(types: Types, records: Record<string, unknown>[], definition: object) {
  const parsed = parseDefinition({ name: 'p', label: 'y', split: { type: 'none' }, ...definition });
  return trainModel(prepareTraining(parsed, tableOf(types, records), schemasOf(types)), [], { threads: 1 }).model;
}
