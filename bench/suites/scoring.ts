import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { decodeModel } from '../../src/ml/formats/model-file.js';
import { compileScorer } from '../../src/ml/scoring/compile-scorer.js';
import type { Model } from '../../src/ml/scoring/model.js';
import { Cluster } from '../../src/platform/embedded-postgres/cluster.js';
import { FIELDS, serveBookings } from '../support/served-bookings.js';
import { type BenchOptions, type Comparison, interleave, median } from '../support/suite.js';

const OPTIONS = { strict: false, explain: false };

async function onlyStoredModel(dataDir: string): Promise<Model> {
  const client = new pg.Client({ connectionString: new Cluster(dataDir).url });
  await client.connect();
  const { rows } = await client.query<{ bytes: Buffer }>(
    'SELECT bytes FROM presage.blob_chunks JOIN presage.model_versions ON blob_id = file_id ORDER BY position',
  );
  await client.end();
  return decodeModel(Buffer.concat(rows.map(({ bytes }) => bytes)));
}

async function microsecondsEach(count: number, runAll: () => unknown): Promise<number> {
  await runAll();
  const began = performance.now();
  await runAll();
  return ((performance.now() - began) * 1000) / count;
}

async function onnxRuntimeInNode(folder: string, count: number): Promise<() => Promise<void>> {
  process.env.ORT_DISABLE_TELEMETRY = '1';
  const { InferenceSession, Tensor } = await import('onnxruntime-node');
  const session = await InferenceSession.create(join(folder, 'model.onnx'), { intraOpNumThreads: 1 });
  const numbers = new Float32Array(new Uint8Array(readFileSync(join(folder, 'rows.f32'))).buffer);
  const width = FIELDS.length;
  const feeds = Array.from({ length: count }, (_, row) => ({
    rows: new Tensor(numbers.slice(row * width, (row + 1) * width), [1, width]),
  }));
  return async () => {
    for (const feed of feeds) await session.run(feed, ['probabilities']);
  };
}

export default async function* scoring(options: BenchOptions): AsyncIterable<Comparison> {
  const { service, records, source, peerCommand } = await serveBookings(options);
  const scorer = compileScorer(
    await onlyStoredModel(service.env.PRESAGE_DATA_DIR as string).finally(() => service.stop()),
  );
  const requests = records.map((record) => JSON.parse(JSON.stringify([record])) as unknown[]);
  const runInNode = await onnxRuntimeInNode(options.scratch, records.length);

  const times = await interleave(options.repeats, [
    () => microsecondsEach(requests.length, () => requests.forEach((request) => scorer.score(request, OPTIONS))),
    () => microsecondsEach(requests.length, runInNode),
    () => Number(execFileSync(...peerCommand('onnx'), { encoding: 'utf8' })),
  ]);
  const [ours, ...peers] = times.map(median);
  for (const [index, language] of ['Node', 'Python'].entries()) {
    yield {
      work: `One raw record to a score, in process, 100 trees, ${source}`,
      ours: `${ours.toFixed(2)} µs`,
      peer: `ONNX Runtime in ${language}, given numbers: ${peers[index].toFixed(2)} µs`,
      ratio: `${(peers[index] / ours).toFixed(1)}× as fast`,
    };
  }
}
