import { quote } from '../common/wording.js';
import type { KnownColumn } from '../ml/formats/spark/stage-list.js';
import type { StageOptions } from '../ml/stages/registry.js';
import { columnPairs, readGivenValue } from '../ml/stages/stage.js';
import type { ColumnSchema } from '../ml/table/column-schema.js';
import type { DerivedColumn, Planned } from './job-calls.js';
import { noTwin } from './plan-estimator.js';

/** A column in Spark. Its name is ours, since Spark gives dots and backticks in a name a meaning. */
interface SparkColumn {
  name: string;
  kind: 'text' | 'number' | 'index' | 'vector';
  /** Absent once a Spark stage has made it. */
  raw?: KnownColumn;
}

type Options<Type> = Extract<StageOptions, { type: Type }>;

/** A stage that takes many columns, with the parameters that they share. */
type Batch = (inputs: readonly SparkColumn[]) => SparkColumn[];

/** Translates a pipeline's stages into Spark's, or refuses. The same calls always give the same plan. */
export class StagePlan {
  /** What the job reads or derives before any stage, by its name in Spark. */
  readonly known = new Map<string, KnownColumn>();
  readonly derived: DerivedColumn[] = [];
  readonly stages: Planned[] = [];
  private readonly columns = new Map<string, SparkColumn>();
  private made = 0;

  /** Each of `schemas` has its name in Spark as `storedAs`. */
  constructor(schemas: readonly ColumnSchema[], stages: readonly StageOptions[]) {
    for (const schema of schemas) this.columns.set(schema.name, this.addRaw(schema.storedAs!, schema));
    stages.forEach((options, position) => this.addStage(options, `stages[${position}]`));
  }

  /** For the label, a weight and the like, which Spark needs before it fits any stage. */
  rawColumn(name: string, path: string): KnownColumn & { sparkName: string } {
    const column = this.columns.get(name)!;
    if (column.raw) return { ...column.raw, sparkName: column.name };
    throw noTwin(
      path,
      `In Spark, ${quote(name)} must be a column of the dataset, which only a fillMissing "value" may change.`,
    );
  }

  /** Adds the stages that make the vector `features`, and gives all stages. Trees take text as categories. */
  assemble(features: readonly string[], isLinear: boolean): Planned[] {
    const columns = this.replace(this.read(features), 'text', (texts) => {
      const indexes = this.index(texts);
      return isLinear ? this.oneHot(indexes) : indexes;
    });
    this.join(columns, 'features');
    return this.stages;
  }

  private addStage(options: StageOptions, path: string): void {
    if (options.type === 'vectorAssembler') {
      this.columns.set(options.output, this.join(this.read(options.inputs)));
      return;
    }
    const batch = this.twinOf(options, path);
    const pairs = columnPairs(options as Options<'fillMissing'>);
    batch(this.read(pairs.map(({ input }) => input))).forEach((column, place) =>
      this.columns.set(pairs[place].output, column),
    );
  }

  private twinOf(options: StageOptions, path: string): Batch {
    switch (options.type) {
      case 'stringIndexer': {
        const params = { stringOrderType: options.order, handleInvalid: options.handleInvalid };
        return (inputs) => this.index(scalars(inputs, path), params);
      }
      case 'oneHotEncoder':
        // An indexer gives plain numbers a place for missing and unseen ones, on which Spark's encoder would fail.
        return (inputs) =>
          this.oneHot(
            this.replace(scalars(inputs, path), 'number', (numbers) => this.index(numbers)),
            options.dropLast,
          );
      case 'standardScaler':
        return (inputs) => inputs.map((input) => this.scale(input, options));
      case 'fillMissing':
        return (inputs) => this.fill(scalars(inputs, path), options, path);
      default:
        throw noTwin(`${path}.type`, `Spark ML has no twin of the ${options.type} stage.`);
    }
  }

  private fill(
    inputs: readonly SparkColumn[],
    { strategy, value }: Options<'fillMissing'>,
    path: string,
  ): SparkColumn[] {
    if (strategy) {
      if (inputs.every(({ kind }) => kind !== 'text')) return this.many('Imputer', inputs, 'number', { strategy });
      throw noTwin(`${path}.strategy`, 'Spark\'s Imputer takes no text, but a "value" can fill it.');
    }
    return inputs.map(({ raw }) => {
      if (!raw) throw noTwin(`${path}.value`, 'In Spark, a "value" can fill only a column that no stage has changed.');
      const fill = raw.fill ?? readGivenValue(value!, raw.type, 'value', raw.name);
      const name = this.newName();
      this.derived.push({ name, from: raw.storedAs!, fill });
      return this.addRaw(name, { ...raw, fill });
    });
  }

  private scale(input: SparkColumn, { withMean, withStd }: Options<'standardScaler'>): SparkColumn {
    const inputCol = (input.kind === 'vector' ? input : this.join([input])).name;
    const name = this.newName();
    this.stages.push({ class: 'StandardScaler', params: { inputCol, outputCol: name, withMean, withStd } });
    return { name, kind: 'vector' };
  }

  /** Spark's estimators take no missing numbers, so the median stands in for them. */
  private join(inputs: readonly SparkColumn[], name = this.newName()): SparkColumn {
    const complete = this.replace(inputs, 'number', (numbers) =>
      this.many('Imputer', numbers, 'number', { strategy: 'median' }),
    );
    this.stages.push({
      class: 'VectorAssembler',
      params: { inputCols: complete.map((column) => column.name), outputCol: name },
    });
    return { name, kind: 'vector' };
  }

  private index(inputs: readonly SparkColumn[], params: object = { handleInvalid: 'keep' }): SparkColumn[] {
    return this.many('StringIndexer', inputs, 'index', params);
  }

  private oneHot(inputs: readonly SparkColumn[], dropLast = true): SparkColumn[] {
    return this.many('OneHotEncoder', inputs, 'vector', { dropLast });
  }

  private many(
    sparkClass: string,
    inputs: readonly SparkColumn[],
    kind: SparkColumn['kind'],
    params: object,
  ): SparkColumn[] {
    const outputs = new Map([...new Set(inputs)].map((input) => [input, { name: this.newName(), kind }]));
    const [inputCols, outputCols] = [outputs.keys(), outputs.values()].map((columns) =>
      [...columns].map(({ name }) => name),
    );
    this.stages.push({ class: sparkClass, params: { inputCols, outputCols, ...params } });
    return inputs.map((input) => outputs.get(input)!);
  }

  /** Puts the columns of one kind through a batch, and leaves the others. */
  private replace(columns: readonly SparkColumn[], kind: SparkColumn['kind'], batch: Batch): SparkColumn[] {
    const chosen = columns.filter((column) => column.kind === kind);
    const made = chosen.length > 0 ? batch(chosen) : [];
    return columns.map((column) => (column.kind === kind ? made[chosen.indexOf(column)] : column));
  }

  private read(names: readonly string[]): SparkColumn[] {
    return names.map((name) => this.columns.get(name)!);
  }

  private addRaw(name: string, raw: KnownColumn): SparkColumn {
    this.known.set(name, raw);
    return { name, kind: raw.type === 'text' ? 'text' : 'number', raw };
  }

  private newName(): string {
    return `made${this.made++}`;
  }
}

function scalars(inputs: readonly SparkColumn[], path: string): readonly SparkColumn[] {
  if (inputs.every(({ kind }) => kind !== 'vector')) return inputs;
  throw noTwin(`${path}.inputs`, "Spark's StandardScaler makes a vector of a number, which this stage cannot take.");
}
