import { compileScorer } from '../scoring/compile-scorer.js';
import { type Model, withRanges } from '../scoring/model.js';
import type { Scorer } from '../scoring/scorer.js';
import { openOnnxScorer } from './onnx/onnx-scorer.js';

export function loadScorer(model: Model): Promise<Scorer> {
  const { predictor } = model;
  return predictor.kind === 'onnx'
    ? openOnnxScorer(model, predictor)
    : Promise.resolve(compileScorer(withRanges(model)));
}
