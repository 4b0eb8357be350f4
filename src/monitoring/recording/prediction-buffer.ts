import type { Label, Prediction } from '../../ml/scoring/scorer.js';
import type { PredictionId } from '../prediction-id.js';

export interface VersionName {
  name: string;
  version: number;
}

export interface BufferedPrediction {
  model: VersionName;
  id: PredictionId;
  at: number;
  prediction: Label;
  probability: number | undefined;
  probabilities: Record<string, number> | undefined;
}

/** Predictions that wait to be logged. When it is full the newest are dropped, since an id's first score is judged. */
export class PredictionBuffer {
  dropped = 0;
  private readonly waiting: BufferedPrediction[] = [];

  constructor(private readonly capacity: number) {}

  get size(): number {
    return this.waiting.length;
  }

  add(model: VersionName, id: PredictionId, at: number, { prediction, probability, probabilities }: Prediction): void {
    if (this.waiting.length >= this.capacity) this.dropped++;
    else this.waiting.push({ model, id, at, prediction, probability, probabilities });
  }

  take(most: number): BufferedPrediction[] {
    return this.waiting.splice(0, most);
  }
}
