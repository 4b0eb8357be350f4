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
  later: { column: string; from: string; rows: number; metrics: Record<string, unknown> } | null;
  backtests: { asOf: string; rows: number; expected: number; actual: number }[] | null;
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

export function printRun({ model, rows, metrics, baseline, later, backtests, promotion, warnings }: FinishedRun): void {
  const cell = (value: unknown): string =>
    (typeof value === 'number' ? String(Number(value.toPrecision(4))) : '-').padStart(12);
  printWarnings(warnings);
  print('', `Trained ${model.name}@${model.version} on ${rows.train} rows, and tested it on ${rows.test}.`);
  if (later) {
    print(
      `For future cases go by "later": it was trained again on the rows before ${later.from}, and tested on the ${later.rows} since.`,
    );
  }
  for (const { asOf, rows, expected, actual } of backtests ?? []) {
    print(
      `Backtest as of ${asOf}: of ${rows} open cases it expected ${Math.round(expected)} to turn positive, and ${actual} did.`,
    );
  }
  const sets = Object.entries({ ...(later && { later: later.metrics }), model: metrics, baseline });
  const names = Object.keys(metrics ?? {}).filter((name) => typeof metrics?.[name] === 'number');
  if (names.length > 0) print(''.padEnd(20) + sets.map(([heading]) => heading.padStart(12)).join(''));
  for (const name of names) print(`  ${name.padEnd(18)}${sets.map(([, set]) => cell(set?.[name])).join('')}`);
  print(promotion.reason);
}
