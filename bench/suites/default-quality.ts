import { parse } from 'csv-parse/sync';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { ApiClient } from '../../src/cli/api-client.js';
import { packageRoot } from '../../src/common/package-root.js';
import type { Prediction } from '../../src/ml/scoring/scorer.js';
import { pythonWith } from '../support/python.js';
import { ServiceProcess } from '../support/service-process.js';
import { finishRun } from '../support/service-runs.js';
import type { BenchOptions, Comparison } from '../support/suite.js';

const SMALLEST_CHANCE = 1e-6;
const RECORDS_AT_A_TIME = 1000;

interface PublicTable {
  name: string;
  label: string;
  task: 'binary' | 'multiclass' | 'regression';
  testFolds: number[];
}

interface Result {
  loss: number;
  seconds: number;
}

type Row = Record<string, string>;

const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
const geometricMean = (values: readonly number[]): number => Math.exp(mean(values.map(Math.log)));
const meanResult = (results: readonly Result[]): Result => ({
  loss: mean(results.map(({ loss }) => loss)),
  seconds: mean(results.map(({ seconds }) => seconds)),
});

function lossOf({ task }: PublicTable, actual: string[], answers: Prediction[], positiveLabel: string): number {
  if (task === 'regression')
    return Math.sqrt(mean(answers.map(({ prediction }, row) => (+prediction - +actual[row]) ** 2)));
  const chances = answers.map(({ probability = 0, probabilities }, row) =>
    probabilities ? (probabilities[actual[row]] ?? 0) : actual[row] === positiveLabel ? probability : 1 - probability,
  );
  return -mean(chances.map((chance) => Math.log(Math.max(chance, SMALLEST_CHANCE))));
}

/** The time is the whole run's, from posting it to a served model. */
async function tryPresage(
  client: ApiClient,
  table: PublicTable,
  rows: Row[],
  fold: number,
  params: object,
): Promise<Result> {
  const { name, label, task } = table;
  const [test, train] = [true, false].map((isTest) => rows.filter((row) => (+row.fold === fold) === isTest));
  const columns = Object.keys(rows[0]).filter((column) => column !== 'fold');
  const lines = [columns, ...train.map((row) => columns.map((column) => row[column]))];
  // Quoted as plain text: a cell such as -1 must not be guarded against spreadsheets.
  const csv = lines.map((cells) => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join()).join('\n');
  await client.upload(`/datasets?name=${name}`, Readable.from([csv]));
  const positiveLabel = train[0][label];
  await client.post('/pipelines', {
    name,
    label,
    task,
    split: { type: 'none' },
    estimator: { params },
    ...(task === 'binary' && { positiveLabel }),
  });
  const started = performance.now();
  await finishRun(client, { pipeline: name, dataset: name, promote: 'always' });
  const seconds = (performance.now() - started) / 1000;

  const answers: Prediction[] = [];
  for (let first = 0; first < test.length; first += RECORDS_AT_A_TIME) {
    const request = { model: name, records: test.slice(first, first + RECORDS_AT_A_TIME) };
    answers.push(...(await client.post<{ predictions: Prediction[] }>('/predict', request)).predictions);
  }
  return {
    seconds,
    loss: lossOf(
      table,
      test.map((row) => row[label]),
      answers,
      positiveLabel,
    ),
  };
}

/** A pipeline that names only its label and task, beside CatBoost's defaults. BENCH_EFFORT picks another effort. */
export default async function* defaultQuality({ dataFolder, scratch }: BenchOptions): AsyncIterable<Comparison> {
  if (!dataFolder) return;
  const tables = JSON.parse(readFileSync(join(dataFolder, 'tables', 'tables.json'), 'utf8')) as PublicTable[];
  const python = pythonWith('bench/peers/requirements-catboost.txt');
  const script = join(packageRoot, 'bench', 'peers', 'catboost_defaults.py');
  const service = await new ServiceProcess({ PRESAGE_DATA_DIR: scratch, PRESAGE_THREADS: '2' }).start();
  const results: [ours: Result, peer: Result][] = [];
  try {
    const client = new ApiClient(service.url);
    for (const table of tables) {
      const file = join(dataFolder, 'tables', `${table.name}.csv.gz`);
      const rows = parse<Row>(gunzipSync(readFileSync(file)), { columns: true });
      const [ourFolds, peerFolds]: Result[][] = [[], []];
      for (const fold of table.testFolds) {
        ourFolds.push(await tryPresage(client, table, rows, fold, { effort: process.env.BENCH_EFFORT }));
        // Without blocking, or the client would miss that the service has closed its idle connection.
        const { stdout } = await promisify(execFile)(python, [script, file, table.label, table.task, String(fold)]);
        peerFolds.push(JSON.parse(stdout) as Result);
      }
      const [ours, peer] = [meanResult(ourFolds), meanResult(peerFolds)];
      results.push([ours, peer]);
      yield {
        work: table.name,
        ours: `${ours.loss.toPrecision(5)} in ${ours.seconds.toFixed(1)} s`,
        peer: `CatBoost ${peer.loss.toPrecision(5)} in ${peer.seconds.toFixed(1)} s`,
        ratio: `${(ours.loss / peer.loss).toFixed(3)} of the loss, ${(ours.seconds / peer.seconds).toFixed(2)} of the time`,
      };
    }
  } finally {
    await service.stop();
  }
  const ratioOf = (figure: keyof Result): number =>
    geometricMean(results.map(([ours, peer]) => ours[figure] / peer[figure]));
  const [ours, peer] = [0, 1].map((side) => results.reduce((sum, pair) => sum + pair[side].seconds, 0).toFixed(0));
  yield {
    work: `All ${results.length} tables`,
    ours: `${ours} s`,
    peer: `CatBoost ${peer} s`,
    ratio: `Geometric means: ${ratioOf('loss').toFixed(3)} of the loss, ${ratioOf('seconds').toFixed(2)} of the time`,
  };
}
