import type { DuckDBConnection } from '@duckdb/node-api';
import { z, type ZodType } from 'zod';
import { quote } from '../../../common/wording.js';
import { sqlText } from '../../table/duckdb.js';
import type { ModelFiles } from './model-files.js';
import { damagedModel, oversizedModel } from './refusals.js';

const MOST_ROWS = 5_000_000;
const SPARK_PACKAGE = /^(?:org\.apache\.spark|pyspark)\.ml\.(?:\w+\.)?/;

const params = z.record(z.string(), z.unknown());
export const metadataSchema = z.object({
  class: z.string(),
  sparkVersion: z.string(),
  paramMap: params,
  defaultParamMap: params.optional(),
  numFeatures: z.number().optional(),
  numClasses: z.number().optional(),
});
type Metadata = z.output<typeof metadataSchema>;

/** The paths of the part files that lie directly in a folder of the model. */
export function partsIn(files: ModelFiles, folder: string): string[] {
  const names = [...files.keys()].filter((name) => name.startsWith(folder) && !name.includes('/', folder.length));
  return names.sort().map((name) => files.get(name)!);
}

/** One folder that Spark saved: its class and parameters, with its Parquet tables read on demand. */
export class SavedStage {
  /** Without the package, if the class is Spark's own. */
  readonly className: string;

  constructor(
    readonly metadata: Metadata,
    readonly folder: string,
    private readonly files: ModelFiles,
    private readonly database: DuckDBConnection,
  ) {
    this.className = metadata.class.replace(SPARK_PACKAGE, '');
  }

  /** Parameters, with the defaults that were in force, and the counts that Spark saves beside them. */
  params<Shape extends z.ZodRawShape>(shape: Shape): z.output<z.ZodObject<Shape>> {
    const { defaultParamMap, paramMap, numFeatures, numClasses } = this.metadata;
    return this.parse(z.object(shape), { ...defaultParamMap, ...paramMap, numFeatures, numClasses });
  }

  /** Rows as arrays, from the select list `columns`. */
  async rows<Row>(table: string, columns: string, row: ZodType<Row>): Promise<Row[]> {
    const paths = partsIn(this.files, `${this.folder}${table}/`);
    if (paths.length === 0) throw this.damaged(`has no ${table} folder`);
    const source = `read_parquet([${paths.map(sqlText).join()}], hive_partitioning = false)`;
    const result = await this.database
      .runAndReadAll(`SELECT ${columns} FROM ${source} LIMIT ${MOST_ROWS + 1}`)
      .catch(() => {
        throw this.damaged(`has a ${table} folder that is not the Parquet that Spark writes for it`);
      });
    if (result.currentRowCount > MOST_ROWS) throw oversizedModel('5 million tree nodes');
    return result.getRowsJS().map((values) => this.parse(row, values));
  }

  /** The single row in which most classes keep what they learned. */
  async data<Row>(columns: string, row: ZodType<Row>): Promise<Row> {
    const rows = await this.rows('data', columns, row);
    if (rows.length !== 1) throw this.damaged(`has ${rows.length} rows of data instead of one`);
    return rows[0];
  }

  damaged(predicate: string): Error {
    return damagedModel(`its ${quote(this.className)} ${predicate}`);
  }

  private parse<Value>(schema: ZodType<Value>, value: unknown): Value {
    const result = schema.safeParse(value);
    if (result.success) return result.data;
    const [{ path, message }] = result.error.issues;
    throw this.damaged(`has a wrong value at ${quote(path.join('.'))} (${message})`);
  }
}
