import { isJsonObject } from '../../common/json-object.js';
import { eventTimes, historyCutter } from '../stages/events/histories.js';
import type { AggregateStep } from '../stages/events/options.js';
import { planSummary, summarise, type Summary } from '../stages/events/summaries.js';
import type { Fields, ScalarField } from '../stages/field.js';
import type { Frame } from '../stages/frame.js';
import { buildColumn, cellAt, rowsWhere } from '../table/cells.js';
import type { Cell } from '../table/column-schema.js';
import { allRows } from '../table/table.js';
import { type ValueReader, valueReader } from '../table/values.js';
import { foldName } from './field-names.js';
import type { ModelInput } from './model.js';
import { RecordReader, unreadableMessage } from './record-reader.js';
import type { RecordReport } from './record-report.js';
import { RowProgram } from './row-program.js';
import type { EventPlan } from './serving-plan.js';

const MOST_EVENTS = 100_000;
const readNumber = valueReader('number');

/** Like any other field, `events` and `asOf` bind in another letter case or style. */
function fieldOf(record: Record<string, unknown>, name: string): unknown {
  const keys = Object.keys(record).filter((key) => key === name || foldName(key) === name.toLowerCase());
  return record[keys.length === 1 ? keys[0] : name];
}

/** Reads `{events, asOf}` into the cells of the aggregated features, with the code that aggregated the training log. */
export class EventReader {
  private readonly step: AggregateStep;
  private readonly fields: Fields;
  private readonly scalars: ScalarField[];
  private readonly summaries: Summary[];
  private readonly reader: RecordReader;
  private readonly program: RowProgram;
  private readonly readInstant: ValueReader;

  constructor(inputs: readonly ModelInput[], plan: EventPlan) {
    const { step, fields } = plan;
    this.step = step;
    this.fields = fields;
    this.scalars = [...fields.values()].filter((field) => field.type !== 'vector');
    this.summaries = step.features.map((feature) => planSummary(feature, fields, 'features'));
    this.reader = new RecordReader(inputs, true);
    this.program = new RowProgram(plan.inputs, this.scalars);
    this.readInstant = valueReader('timestamp', inputs.find(({ name }) => name === step.time)?.format);
    // A step that does not fit its fields fails here, when the model loads, rather than in a request.
    historyCutter(step, this.logOf([]));
  }

  read(record: unknown, cells: Cell[], report: RecordReport): void {
    const events = isJsonObject(record) ? fieldOf(record, 'events') : undefined;
    if (!isJsonObject(record) || !Array.isArray(events)) {
      const message = 'This model scores a history. Give {"events": [...]} with a list of raw events.';
      return report.reject('eventsRequired', isJsonObject(record) ? 'events' : '', message);
    }
    if (events.length > MOST_EVENTS) {
      return report.reject('tooManyEvents', 'events', `A record holds at most ${MOST_EVENTS} events.`);
    }
    const asOf = this.readAsOf(fieldOf(record, 'asOf'), report);
    const rows = this.readEvents(events, report);
    if (report.faults) return;

    const log = this.logOf(rows);
    const times = eventTimes(this.step, log);
    const dated = rowsWhere(log.rows, (row) => !Number.isNaN(times[row]));
    const history = historyCutter(this.step, log)([...dated], asOf);
    if (history.events.length === 0) {
      report.warn('missingField', 'events', 'No event counts at asOf, and in training at least one always did.');
    }
    this.summaries.forEach((summary, position) => {
      cells[position] = cellAt(summarise(summary, log, times, [history]), 0);
    });
  }

  private readAsOf(raw: unknown, report: RecordReport): number | undefined {
    if (raw === undefined || raw === null) return this.step.asOf === 'lastEvent' ? undefined : Date.now();
    const instant = this.readInstant(raw);
    const asOf = typeof instant === 'number' ? instant : readNumber(raw);
    if (typeof asOf === 'number') return asOf;
    report.reject('unreadableValue', 'asOf', unreadableMessage(raw, 'timestamp'));
  }

  private readEvents(events: readonly unknown[], report: RecordReport): Cell[][] {
    const rows = events.map((event, position) => {
      const row = this.program.newRow();
      report.within = `events[${position}]`;
      this.reader.read(event, row, report);
      this.program.run(row, report);
      return row;
    });
    report.within = '';
    return rows;
  }

  private logOf(rows: readonly Cell[][]): Frame {
    const data = this.scalars.map((field, position) => {
      const slot = this.program.slots[position];
      return [field, buildColumn(field.type, rows.length, (row) => rows[row][slot])] as const;
    });
    const { fields } = this;
    return { rows: rows.length, rowIds: allRows(rows.length), columns: new Map(), fields, data: new Map(data) };
  }
}
