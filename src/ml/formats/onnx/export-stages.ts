import { Refusal } from '../../../common/refusal.js';
import { quote } from '../../../common/wording.js';
import type { FeatureSpec } from '../../features/feature-spec.js';
import type { Model } from '../../scoring/model.js';
import { type FittedStage, isColumnStep } from '../../stages/registry.js';
import { cellToText } from '../../table/cells.js';
import type { Cell, ColumnType } from '../../table/column-schema.js';
import { datePart } from './export-calendar.js';
import { exportExpression } from './export-expression.js';
import type { GraphBuilder, TensorData } from './graph-builder.js';
import { type GraphValue, Inexpressible, isMissing, matches, missingOf, parseNumber } from './graph-values.js';

/** A scalar column is one part. A one-hot block stays its index, with the number of places that it stands for. */
type Part = GraphValue & { places?: number };
type Step<Type> = Extract<FittedStage, { type: Type }>;

const BOOLEAN_WORDS = [
  ['false', 'f', 'no', 'n', '0'],
  ['true', 't', 'yes', 'y', '1'],
];

function cellsOf(type: ColumnType, cells: readonly Cell[]): TensorData {
  return type === 'text'
    ? cells.map((cell) => (cell as string | null) ?? '')
    : Float64Array.from(cells, (cell) => (cell as number | null) ?? NaN);
}

/** Each value's position among the keys as a double, or `otherwise`. */
function codeOf(graph: GraphBuilder, tensor: string, keys: readonly (string | number)[], otherwise: number): string {
  return graph.lookUp(tensor, keys, Float64Array.from([...keys.keys(), otherwise]));
}

/** What mapValues makes of a value that its map does not name, but keeps. */
function keptAs(graph: GraphBuilder, { tensor, type }: GraphValue, wanted: ColumnType): string {
  if (type === wanted || (type === 'boolean' && wanted === 'number')) return tensor;
  if (type === 'text' && wanted === 'number') return parseNumber(graph, tensor);
  if (type === 'boolean') return graph.lookUp(tensor, [0, 1], [cellToText(type, 0), cellToText(type, 1), '']);
  if (type === 'number' && wanted === 'boolean') return codeOf(graph, tensor, [0, 1], NaN);
  if (type !== 'text' || wanted !== 'boolean')
    throw new Inexpressible(`keep a ${type} as ${wanted}; use "otherwise": "missing"`);
  const [isFalse, isTrue] = BOOLEAN_WORDS.map((words) => matches(graph, tensor, `(?i)${words.join('|')}`));
  return graph.op('Where', isTrue, 1, graph.op('Where', isFalse, 0, NaN));
}

function mapValues(graph: GraphBuilder, { entries, outputType: type, otherwise }: Step<'mapValues'>, from: Part): Part {
  const keys = entries.map(([key]) => key);
  const mapped = graph.lookUp(from.tensor, keys, cellsOf(type, [...entries.map(([, value]) => value), null]));
  if (otherwise === 'missing') return { tensor: mapped, type };
  const isOther = graph.op('IsNaN', codeOf(graph, from.tensor, keys, NaN));
  return { tensor: graph.op('Where', isOther, keptAs(graph, from, type), mapped), type };
}

function scale(graph: GraphBuilder, { means, factors }: Step<'standardScaler'>, parts: readonly Part[]): Part[] {
  let end = 0;
  return parts.map((part) => {
    const place = end;
    end += part.places ?? 1;
    if (part.places !== undefined) return part;
    return { tensor: graph.op('Mul', graph.op('Sub', part.tensor, means[place]), factors[place]), type: 'number' };
  });
}

function convert(graph: GraphBuilder, step: Extract<FittedStage, { input: string }>, from: Part): Part {
  const number = (tensor: string): Part => ({ tensor, type: 'number' });
  switch (step.type) {
    case 'stringIndexer':
      return number(codeOf(graph, from.tensor, step.labels, step.handleInvalid === 'keep' ? step.labels.length : NaN));
    case 'oneHotEncoder':
      return { ...from, places: step.size };
    case 'fillMissing': {
      const filler = step.value === null ? missingOf(graph, from.type) : graph.scalar(step.value);
      return { tensor: graph.op('Where', isMissing(graph, from), filler, from.tensor), type: from.type };
    }
    case 'mapValues':
      return mapValues(graph, step, from);
    case 'duration':
      if (from.type === 'text') throw new Inexpressible('read durations from text');
      return number(graph.op('Div', graph.op('Div', from.tensor, 1000), 60));
    case 'dateParts':
      if (from.type === 'text' || (from.type === 'number' && step.format))
        throw new Inexpressible('read dates from their spelling');
      return number(datePart(graph, step.part, from.tensor));
    default:
      throw new Inexpressible("take a pattern's group from text");
  }
}

function exportStep(graph: GraphBuilder, step: FittedStage, columns: ReadonlyMap<string, Part[]>): Part[] {
  const partsOf = (name: string): Part[] => columns.get(name)!;
  if (!isColumnStep(step)) throw new Inexpressible('take a list of events for each record');
  if (step.type === 'vectorAssembler') return step.inputs.flatMap(partsOf);
  if (step.type === 'expression') return [exportExpression(graph, step.expression, (name) => partsOf(name)[0])];
  if (step.type === 'standardScaler') return scale(graph, step, partsOf(step.input));
  return [convert(graph, step, partsOf(step.input)[0])];
}

function refusalFor(step: FittedStage, { message }: Inexpressible): Refusal {
  const which = isColumnStep(step)
    ? `The ${step.type} stage that makes ${quote(step.output)}`
    : `The ${step.type} stage`;
  return new Refusal(
    'stageNotExportable',
    `${which} cannot be exported, because ONNX cannot ${message}. Do that step before the data reaches the pipeline, or score with /predict.`,
  );
}

function featureOf(graph: GraphBuilder, spec: FeatureSpec, { tensor }: Part): string {
  if (spec.kind === 'number') return tensor;
  return codeOf(graph, tensor, spec.kind === 'category' ? spec.categories : [...Array(spec.count).keys()], NaN);
}

/** From the raw inputs to a column for each feature: its value or its category's code, and NaN for neither. */
export function exportFeatures(graph: GraphBuilder, { inputs, stages, features }: Model): string[] {
  const columns = new Map<string, Part[]>(inputs.map(({ name, type }) => [name, [{ tensor: name, type }]]));
  for (const step of stages) {
    try {
      const parts = exportStep(graph, step, columns);
      if (isColumnStep(step)) columns.set(step.output, parts);
    } catch (error) {
      throw error instanceof Inexpressible ? refusalFor(step, error) : error;
    }
  }
  return features.map((spec) => featureOf(graph, spec, columns.get(spec.column)![spec.part ?? 0]));
}
