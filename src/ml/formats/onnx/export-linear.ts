import { firstPlaces, type LinearPredictor, NUMBER_FEATURE } from '../../learners/linear/linear-predictor.js';
import { type GraphBuilder, tensorOf } from './graph-builder.js';

/** Raw scores of shape `[N, outputs]`, added up in the same order as ours. */
export function exportLinear(graph: GraphBuilder, predictor: LinearPredictor, features: readonly string[]): string {
  const { categoryCounts, coefficients, intercepts, outputs } = predictor;
  const places = firstPlaces(categoryCounts);
  const rowsFrom = (place: number, rows: number): string =>
    graph.constant(tensorOf(coefficients.subarray(place * outputs, (place + rows) * outputs), [rows, outputs]));

  const terms = features.map((value, feature) => {
    const [count, first] = [categoryCounts[feature], places[feature]];
    const isMissing = graph.op('IsNaN', graph.finite(value));
    if (count === NUMBER_FEATURE) {
      return graph.op('Where', isMissing, rowsFrom(first + 1, 1), graph.op('Mul', value, rowsFrom(first, 1)));
    }
    const place = graph.cast(graph.op('Where', isMissing, count, value), 'int64');
    return graph.op('Gather', rowsFrom(first, count + 1), graph.reshape(place, [-1]));
  });
  return terms.reduce((sum, term) => graph.op('Add', sum, term), graph.constant(tensorOf(intercepts, [1, outputs])));
}
