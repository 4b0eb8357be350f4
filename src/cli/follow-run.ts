import { Presets, SingleBar } from 'cli-progress';
import { type Notice, Refusal } from '../common/refusal.js';
import type { VersionRef } from '../models/model-version.entity.js';
import type { ApiClient } from './api-client.js';
import { print } from './terminal.js';

export interface FinishedRun {
  id: string;
  status: string;
  progress: { step: string; fraction: number };
  error?: Notice;
  model: VersionRef;
  promotion: { promoted: boolean; reason: string };
  rows: { train: number; test: number };
  metrics: Record<string, unknown> | null;
  baseline: Record<string, unknown> | null;
  warnings: Notice[];
}

/** Starts a run and shows its progress until it has succeeded. */
export async function followRun(client: ApiClient, request: object): Promise<FinishedRun> {
  let run = await client.post<FinishedRun>('/runs', request);
  const bar = new SingleBar({ format: '{bar} {percentage}% {step}', noTTYOutput: true }, Presets.shades_classic);
  bar.start(100, 0, { step: 'queued' });
  try {
    while (run.status === 'queued' || run.status === 'running') {
      run = await client.get<FinishedRun>(`/runs/${run.id}?wait=0.2`);
      bar.update(Math.round(run.progress.fraction * 100), { step: run.progress.step });
    }
  } finally {
    bar.stop();
  }
  if (run.status === 'succeeded') return run;
  throw new Refusal('runFailed', run.error ? `The run failed. ${run.error.message}` : `The run was ${run.status}.`);
}

export function printWarnings(warnings: Notice[]): void {
  for (const { message } of warnings) print(`Warning: ${message}`);
}

export function printRun({ model, rows, metrics, baseline, promotion, warnings }: FinishedRun): void {
  const figure = (value: unknown): string =>
    (typeof value === 'number' ? String(Number(value.toPrecision(4))) : '-').padStart(12);
  printWarnings(warnings);
  print('', `Trained ${model.name}@${model.version} on ${rows.train} rows, and tested it on ${rows.test}.`);
  const measured = Object.entries(metrics ?? {}).filter(([, value]) => typeof value === 'number');
  if (measured.length > 0) print(`${'model'.padStart(32)}${'baseline'.padStart(12)}`);
  for (const [name, value] of measured) print(`  ${name.padEnd(18)}${figure(value)}${figure(baseline?.[name])}`);
  print(promotion.reason);
}
