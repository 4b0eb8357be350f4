import { compileScorer } from '../scoring/compile-scorer.js';
import type { Model } from '../scoring/model.js';
import type { Scorer } from '../scoring/scorer.js';

export function loadScorer(model: Model): Promise<Scorer> {
  return Promise.resolve(compileScorer(model));
}
