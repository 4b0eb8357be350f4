import { isJsonObject } from '../../common/json-object.js';
import { quote, quoteList } from '../../common/wording.js';
import { TYPE_PHRASES } from '../table/cells.js';
import type { Cell, ColumnType } from '../table/column-schema.js';
import { remembering } from '../table/remembering.js';
import { looseFinder } from '../table/spelling.js';
import { UNREADABLE, type ValueReader, valueReader } from '../table/values.js';
import type { ModelInput } from './model.js';
import type { RecordReport } from './record-report.js';

type JsonObject = Record<string, unknown>;

export function unreadableMessage(raw: unknown, type: ColumnType): string {
  const shown = Array.isArray(raw) ? 'A list' : typeof raw === 'object' ? 'An object' : quote(`${raw as string}`);
  return `${shown} is not ${TYPE_PHRASES[type]}.`;
}

/** A text of the dataset needs no cleaning. Any other is cleaned, and then bound to one of them if it can be. */
function categoryReader(read: ValueReader, categories: readonly string[]): ValueReader {
  // Giving back the model's own copy of a text makes the lookups that follow quicker.
  const known = new Map<unknown, string>(categories.map((category) => [category, category]));
  const findLoosely = looseFinder(categories);
  return (raw) => {
    const category = known.get(raw);
    if (category !== undefined) return category;
    const text = read(raw);
    if (typeof text !== 'string' || known.has(text)) return text;
    const position = findLoosely(text);
    return position === undefined ? text : categories[position];
  };
}

interface InputReader {
  name: string;
  type: ColumnType;
  nullable: boolean;
  /** Whether every object seems to have this field, as with `constructor`. */
  inherited: boolean;
  read: ValueReader;
}

function readerOf({ type, format, categories }: ModelInput): ValueReader {
  const read = valueReader(type, format);
  if (type === 'date' || type === 'time') return remembering(read);
  return type === 'text' && categories ? categoryReader(read, categories) : read;
}

function inputReader(input: ModelInput): InputReader {
  const { name, type, nullable } = input;
  return { name, type, nullable, inherited: name in Object.prototype, read: readerOf(input) };
}

/** Reads a record's fields into cells, by the rules that read the training file. */
export class RecordReader {
  private readonly inputs: InputReader[];
  private readonly names: ReadonlySet<string>;
  private readonly findLoosely: (key: string) => number | undefined;

  /** Events leave out the keys that do not apply to them, so for them `absentIsNull`. */
  constructor(
    inputs: readonly ModelInput[],
    private readonly absentIsNull = false,
  ) {
    this.inputs = inputs.map(inputReader);
    this.names = new Set(inputs.map(({ name }) => name));
    this.findLoosely = looseFinder([...this.names]);
  }

  /** Writes each input's cell at its position, unless it reports a fault. */
  read(record: unknown, cells: Cell[], report: RecordReport): void {
    if (!isJsonObject(record)) return report.reject('notAnObject', '', 'Give an object of fields and their values.');
    const { inputs } = this;
    let misnamed: unknown[] | undefined;
    for (let position = 0; position < inputs.length; position++) {
      const input = inputs[position];
      let raw = input.inherited && !Object.hasOwn(record, input.name) ? undefined : record[input.name];
      if (raw === undefined) {
        misnamed ??= this.bindLoosely(record);
        if (!misnamed) return this.rejectUnrelated(report);
        raw = misnamed[position];
      }
      const cell = input.read(raw);
      if (cell === UNREADABLE) report.reject('unreadableValue', input.name, unreadableMessage(raw, input.type));
      else cells[position] = cell;
      if (cell === null) this.reportMissing(input, raw === undefined, report);
    }
  }

  private reportMissing({ name, nullable }: InputReader, isAbsent: boolean, report: RecordReport): void {
    if (nullable && (!isAbsent || this.absentIsNull)) return;
    if (isAbsent) report.warn('missingField', name, `The field ${quote(name)} is absent.`);
    else report.warn('unexpectedNull', name, `${quote(name)} has no value, and in training it always had one.`);
  }

  private rejectUnrelated(report: RecordReport): void {
    report.reject('noKnownFields', '', `None of the model's fields is here. They are ${quoteList([...this.names])}.`);
  }

  /** By position, the values of keys that alone differ from an input in case or spaces. None if no key is of use. */
  private bindLoosely(record: JsonObject): unknown[] | undefined {
    const values: unknown[] = [];
    let isRelated = false;
    for (const key of Object.keys(record)) {
      const isExact = this.names.has(key);
      const position = isExact ? undefined : this.findLoosely(key);
      if (position !== undefined) values[position] = position in values ? undefined : record[key];
      isRelated ||= isExact;
    }
    return isRelated || values.some((value) => value !== undefined) ? values : undefined;
  }
}
