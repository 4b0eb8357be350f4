import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { ApiClient } from '../../src/cli/api-client.js';
import { packageRoot } from '../../src/common/package-root.js';
import { pythonWith } from '../support/python.js';
import { ServiceProcess } from '../support/service-process.js';
import { finishRun } from '../support/service-runs.js';
import { type Comparison, interleave, median, type Suite } from '../support/suite.js';

interface Result {
  seconds: number;
  auc: number;
}

const RECORD = {
  Country: 'PRT',
  MarketSegment: 'Direct',
  ArrivalDateMonth: 'July',
  DepositType: 'No Deposit',
  CustomerType: 'Transient',
  LeadTime: 30,
  ArrivalDateYear: 2016,
  ArrivalDateWeekNumber: 28,
  ArrivalDateDayOfMonth: 6,
  RequiredCarParkingSpaces: 0,
};

const SETTINGS = [
  {
    name: '100 trees of depth 5',
    params: { trees: 100, maxDepth: 5, maxLeaves: 32, maxBins: 32, learningRate: 0.1 },
    sparkTrees: 100,
  },
  { name: 'each side’s defaults (Spark’s: 20 trees of depth 5)', params: {}, sparkTrees: 20 },
];

/** Upload, pipeline, run and first prediction, all through HTTP. */
async function timeOurs(client: ApiClient, file: string, definitionFile: string, params: object): Promise<Result> {
  const definition = JSON.parse(readFileSync(definitionFile, 'utf8')) as object;
  const started = performance.now();
  await client.upload('/datasets?name=h1', createReadStream(file));
  await client.post('/pipelines', { ...definition, name: 'h1', estimator: { type: 'gradientBoostedTrees', params } });
  const run = await finishRun(client, { pipeline: 'h1', dataset: 'h1', promote: 'always' });
  const { version } = await client.post<{ version: number }>('/predict', { model: 'h1', records: [RECORD] });
  const seconds = (performance.now() - started) / 1000;
  if (version !== run.model.version) throw new Error(`Version ${version} answered, and not the run's.`);
  return { seconds, auc: Number(run.metrics?.auc) };
}

/** One Spark session, which does the whole work each time that it is given a number of trees. */
class SparkPeer {
  private readonly process: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string, undefined>;
  private readonly exit: Promise<unknown>;

  constructor(file: string, definitionFile: string, cwd: string) {
    const python = pythonWith('test/peers/spark/requirements.txt');
    const args = [
      join(packageRoot, 'bench/peers/spark_file_to_model.py'),
      file,
      definitionFile,
      `${availableParallelism()}`,
    ];
    const env = { ...process.env, PYSPARK_PYTHON: python, SPARK_HOME: undefined, SPARK_LOCAL_IP: '127.0.0.1' };
    this.process = spawn(python, args, { env, cwd, stdio: ['pipe', 'pipe', 'inherit'] });
    this.lines = createInterface(this.process.stdout)[Symbol.asyncIterator]();
    this.exit = once(this.process, 'exit');
  }

  async nextLine(): Promise<string> {
    const { value } = await this.lines.next();
    if (value === undefined) throw new Error('PySpark stopped.');
    return value;
  }

  async time(trees: number): Promise<Result> {
    this.process.stdin.write(`${trees}\n`);
    return JSON.parse(await this.nextLine()) as Result;
  }

  async stop(): Promise<void> {
    this.process.stdin.end();
    await this.exit;
  }
}

function compare(setting: string, [ours, spark]: Result[][]): Comparison {
  const secondsOf = (results: Result[]): number => median(results.map(({ seconds }) => seconds));
  const describe = (results: Result[]): string =>
    `${secondsOf(results).toFixed(2)} s, AUC ${results[0].auc.toFixed(3)}`;
  return {
    work: `File to served model, H1, ${setting}`,
    ours: describe(ours),
    peer: `PySpark ${describe(spark)}`,
    ratio: `${(secondsOf(spark) / secondsOf(ours)).toFixed(1)}× as fast`,
  };
}

const suite: Suite = async function* ({ dataFolder, scratch, repeats }) {
  if (!dataFolder) return;
  const file = resolve(dataFolder, 'H1.csv.gz');
  const definitionFile = resolve(dataFolder, '../pipelines/hotel-cancellation.json');
  const spark = new SparkPeer(file, definitionFile, scratch);
  const service = new ServiceProcess({ PRESAGE_DATA_DIR: join(scratch, 'data') });
  try {
    const client = new ApiClient((await service.start()).url);
    // Start-up and a first, uncompiled pass are left out on both sides.
    await timeOurs(client, file, definitionFile, { trees: 3 });
    await spark.nextLine();
    for (const { name, params, sparkTrees } of SETTINGS) {
      const contenders = [() => timeOurs(client, file, definitionFile, params), () => spark.time(sparkTrees)];
      yield compare(name, await interleave(repeats, contenders));
    }
  } finally {
    await Promise.all([service.stop(), spark.stop()]);
  }
};

export default suite;
