import { featureField } from '../features/features.js';
import type { Cell } from '../table/column-schema.js';
import { EventReader } from './event-reader.js';
import type { Model } from './model.js';
import { RecordReader } from './record-reader.js';
import type { RecordReport } from './record-report.js';
import { RowProgram } from './row-program.js';
import { planServing } from './serving-plan.js';

/** Takes a raw record through a model's stages to the numbers that its predictor reads. */
export class RowEncoder {
  private readonly reader: RecordReader | EventReader;
  private readonly program: RowProgram;

  constructor({ inputs, stages, features }: Pick<Model, 'inputs' | 'stages' | 'features'>) {
    const { events, observed, fields } = planServing(inputs, stages);
    const wanted = features.map((spec) => featureField(spec, fields));
    this.reader = events ? new EventReader(inputs, events) : new RecordReader(inputs);
    this.program = new RowProgram(observed, wanted);
  }

  /** Writes the features from `offset` on, and gives cells that start with those of the observed columns. */
  encode(record: unknown, into: Float64Array, offset: number, report: RecordReport): Cell[] {
    const { program } = this;
    const cells = program.newRow();
    this.reader.read(record, cells, report);
    program.run(cells, report);
    const { slots } = program;
    for (let feature = 0; feature < slots.length; feature++) {
      into[offset + feature] = (cells[slots[feature]] as number | null) ?? NaN;
    }
    return cells;
  }
}
