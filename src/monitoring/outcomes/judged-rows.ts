import type { Metrics } from '../../ml/evaluation/metric-names.js';
import { computeMetrics } from '../../ml/evaluation/metrics.js';
import type { Target } from '../../ml/evaluation/scored-rows.js';
import type { Label } from '../../ml/scoring/scorer.js';
import { labelReader } from './read-label.js';

export interface MatchedOutcome {
  label: Label;
  prediction: Label;
  probability: number | null;
  probabilities: Record<string, number> | null;
}

export interface Quality {
  /** Ids with an outcome. */
  count: number;
  /** Null until an id is logged. */
  coverage: number | null;
  /** Null until an id has an outcome. */
  metrics: Metrics | null;
}

/** Gathers the first answers given for ids, beside what came of them. */
export class JudgedRows {
  private ids = 0;
  private readonly labels: number[] = [];
  private readonly scores: number[] = [];
  private readonly decisions: number[] = [];
  private readonly readLabel: (raw: unknown) => Label | undefined;

  constructor(private readonly target: Target) {
    this.readLabel = labelReader(target);
  }

  addUnmatched(ids: number): void {
    this.ids += ids;
  }

  add({ label, prediction, probability, probabilities }: MatchedOutcome): void {
    const { task, classes } = this.target;
    this.ids++;
    const actual = this.readLabel(label);
    // The outcome may suit only another version of the model.
    if (actual === undefined) return;
    if (task === 'regression') {
      this.labels.push(Number(actual));
      this.scores.push(Number(prediction));
      return;
    }
    this.labels.push(classes.indexOf(actual));
    if (task === 'multiclass') {
      for (const name of classes) this.scores.push(Number(probabilities?.[String(name)]));
    } else {
      this.decisions.push(Number(prediction === classes[1]));
      this.scores.push(Number(probability));
    }
  }

  quality(): Quality {
    const count = this.labels.length;
    return { count, coverage: this.ids > 0 ? count / this.ids : null, metrics: count > 0 ? this.metrics() : null };
  }

  private metrics(): Metrics {
    const rows = { ...this.target, labels: Float64Array.from(this.labels), scores: Float64Array.from(this.scores) };
    const metrics = computeMetrics(rows);
    if (rows.task !== 'binary') return metrics;
    // A request may set its own threshold, so the answers are judged as they were given.
    const asAnswered = computeMetrics({ ...rows, scores: Float64Array.from(this.decisions), threshold: 0.5 });
    const { accuracy, precision, recall, f1, confusion } = asAnswered;
    return { ...metrics, accuracy, precision, recall, f1, confusion };
  }
}
