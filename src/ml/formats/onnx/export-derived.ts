import { type DerivedFeatures, tablesOf } from '../../learners/trees/derived-features.js';
import { type GraphBuilder, tensorOf } from './graph-builder.js';

/** A column for each number that an ensemble derives from the model's features. */
export function exportDerived(graph: GraphBuilder, derived: DerivedFeatures, features: readonly string[]): string[] {
  const tables = tablesOf(derived);
  return derived.derivations.flatMap((derivation) => {
    const parts = derivation.of.map((feature) => features[feature]);
    if (derivation.kind !== 'lookup')
      return graph.finite(graph.op(derivation.kind === 'ratio' ? 'Div' : 'Sub', ...parts));
    const digits = parts.map((code) => graph.op('Where', graph.op('IsNaN', code), 0, graph.op('Add', code, 1)));
    const key = digits.reduce((sofar, digit, place) =>
      graph.op('Add', graph.op('Mul', sofar, derivation.counts[place] + 1), digit),
    );
    const { keys, values } = tables.get(derivation)!;
    const { size, width } = derivation;
    const place = graph.placeAmong(key, [...keys]);
    return Array.from({ length: width }, (_, value) => {
      const column = Float64Array.from({ length: size + 1 }, (_, entry) => values[entry * width + value] ?? 0);
      return graph.op('Gather', graph.constant(tensorOf(column)), place);
    });
  });
}
