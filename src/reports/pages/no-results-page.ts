import type { RunDto } from '../../runs/run.dto.js';

import type { Markup } from './html.js';
import { callout, page } from './layout.js';

function explain({ status, error, progress }: RunDto): Markup {
  if (status === 'failed') return callout('bad', 'Training failed, and no model was made', error?.message);
  if (status === 'cancelled') return callout('plain', 'Training was cancelled, and no model was made');
  const standing =
    status === 'queued' ? 'Training has not started yet' : `Training is ${Math.floor(progress.fraction * 100)}% done`;
  return callout('plain', standing, 'Reload this page later to see the results.');
}

/** It draws no chart, so the service can make it without loading the chart library. */
export function noResultsPage(run: RunDto): string {
  return page(`Training report: ${run.pipeline.name}`, `Run ${run.id}`, explain(run));
}
