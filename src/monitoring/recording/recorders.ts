import { Injectable } from '@nestjs/common';
import { DriftCounter } from '../../ml/drift/drift-counter.js';
import type { DriftReference } from '../../ml/drift/drift-reference.js';
import { monitoringSettings } from '../monitoring-settings.js';
import { PredictionBuffer, type VersionName } from './prediction-buffer.js';
import { RequestStats } from './request-stats.js';
import { TallyBacklog } from './tally-backlog.js';
import { VersionRecorder } from './version-recorder.js';

/** All that this process has counted, and all that it has yet to store. */
@Injectable()
export class Recorders {
  /** Requests that named no known model share one set of series, so that callers cannot make up labels. */
  readonly withoutModel = new RequestStats();
  readonly tallies = new TallyBacklog();
  readonly predictions = new PredictionBuffer(monitoringSettings().predictionBuffer);
  readonly active = new Set<VersionRecorder>();

  open({ name, version }: VersionName, reference: DriftReference | null): VersionRecorder {
    const drift = reference ? new DriftCounter(reference) : undefined;
    const recorder = new VersionRecorder({ name, version }, drift, this.tallies, this.predictions);
    this.active.add(recorder);
    return recorder;
  }

  /** Ends the version's series. What it has counted, or counts for requests in flight, is still stored. */
  close(recorder: VersionRecorder): void {
    this.active.delete(recorder);
  }
}
