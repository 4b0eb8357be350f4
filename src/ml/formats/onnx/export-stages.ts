import { Refusal } from '../../../common/refusal.js';
import { quote } from '../../../common/wording.js';
import type { FeatureSpec } from '../../features/feature-spec.js';
import { wordPattern } from '../../features/text-patterns.js';
import type { Model } from '../../scoring/model.js';
import { isPlainDuration, parseSeconds } from '../../stages/duration.js';
import { dataFields } from '../../stages/field.js';
import { deriveField, type FittedStage, isColumnStep } from '../../stages/registry.js';
import { DAY_MS } from '../../table/calendar.js';
import { cellToText } from '../../table/cells.js';
import type { Cell, ColumnType } from '../../table/column-schema.js';
import { datePart } from './export-calendar.js';
import { exportExpression } from './export-expression.js';
import { exportExtract } from './export-extract.js';
import { exportMoment } from './export-moments.js';
import { exportAmount, exportDuration, exportUnit } from './export-text.js';
import type { GraphBuilder, TensorData } from './graph-builder.js';
import {
  type GraphValue,
  Inexpressible,
  isMissing,
  matches,
  missingOf,
  parseNumber,
  strictly,
} from './graph-values.js';

/** A scalar column is one part. A one-hot block stays its index, with the number of places that it stands for. */
type Part = GraphValue & {
  places?: number;
  /** The texts that training saw, if the model has kept them. */
  texts?: readonly string[];
};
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

/** The graph reads fewer spellings than a stage does, so it is exported only if those are all that training met. */
function knownTexts({ texts }: Part): readonly string[] {
  if (texts) return texts;
  throw new Inexpressible('be shown to read text that an expression makes, or that has too many values to check');
}

function minutesOf(graph: GraphBuilder, { decimal }: Step<'duration'>, from: Part): string {
  if (from.type !== 'text') return graph.op('Div', graph.op('Div', from.tensor, 1000), 60);
  const mark = decimal ?? '.';
  if (knownTexts(from).some((text) => parseSeconds(text, decimal) !== undefined && !isPlainDuration(text, mark))) {
    throw new Inexpressible('read durations with marks of thousands, over six digits or over three decimals');
  }
  return exportDuration(graph, from.tensor, mark);
}

function instantOf(graph: GraphBuilder, { format }: Step<'dateParts'>, from: Part): string {
  if (from.type === 'number' && format) throw new Inexpressible("read dates from a number's digits");
  return from.type === 'text' ? exportMoment(graph, from.tensor, knownTexts(from), format) : from.tensor;
}

function convert(
  graph: GraphBuilder,
  step: Exclude<Extract<FittedStage, { input: string }>, Step<'standardScaler'>>,
  from: Part,
  made: Part['texts'],
): Part {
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
      return number(minutesOf(graph, step, from));
    case 'dateParts':
      return number(datePart(graph, step.part, instantOf(graph, step, from)));
    case 'extract': {
      if (from.type !== 'text') throw new Inexpressible('write a value as text');
      const longest = knownTexts({ ...from, texts: made }).reduce((most, { length }) => Math.max(most, length), 0);
      return { tensor: exportExtract(graph, from.tensor, step.pattern, longest), type: 'text' };
    }
  }
}

/** What a stage of one input makes of the known texts, if that is text again. */
function textsAfter(step: Extract<FittedStage, { input: string }>, { type, texts }: Part): Part['texts'] {
  if (!texts) return undefined;
  const field = deriveField(step, dataFields([{ name: step.input, type }]));
  if (field.type !== 'text' || !field.recipe || !('from' in field.recipe)) return undefined;
  return [null, ...texts].map(field.recipe.convert).filter((cell) => typeof cell === 'string');
}

function exportStep(graph: GraphBuilder, step: FittedStage, columns: ReadonlyMap<string, Part[]>): Part[] {
  const partsOf = (name: string): Part[] => columns.get(name)!;
  if (!isColumnStep(step)) throw new Inexpressible('take a list of events for each record');
  if (step.type === 'vectorAssembler') return step.inputs.flatMap(partsOf);
  if (step.type === 'expression') return [exportExpression(graph, step.expression, (name) => partsOf(name)[0])];
  if (step.type === 'standardScaler') return scale(graph, step, partsOf(step.input));
  const [from] = partsOf(step.input);
  const texts = textsAfter(step, from);
  return [{ ...convert(graph, step, from, texts), texts }];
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

function featureOf(graph: GraphBuilder, spec: FeatureSpec, columns: ReadonlyMap<string, Part[]>): string {
  const from = columns.get(spec.column)![spec.part ?? 0];
  const { tensor } = from;
  switch (spec.kind) {
    case 'number':
      return tensor;
    case 'category':
      return codeOf(graph, tensor, spec.categories, NaN);
    case 'index':
      return codeOf(graph, tensor, [...Array(spec.count).keys()], NaN);
    case 'datePart':
      return datePart(graph, spec.datePart, tensor);
    case 'daysSince':
      return graph.op('Div', graph.op('Sub', tensor, columns.get(spec.since)![0].tensor), DAY_MS);
    case 'amount':
      return exportAmount(graph, tensor, spec.place, spec.decimal);
    case 'unit':
      return exportUnit(graph, tensor, spec.units);
    case 'minutes':
      return exportDuration(graph, tensor, '.');
    case 'word': {
      const hasWord = matches(graph, tensor, `(?s).*${wordPattern(spec.word)}.*`);
      return strictly(graph, 'number', [from], graph.cast(hasWord, 'float64')).tensor;
    }
  }
}

/** From the raw inputs to a column for each feature: its value or its category's code, and NaN for neither. */
export function exportFeatures(graph: GraphBuilder, { inputs, stages, features }: Model): string[] {
  const columns = new Map<string, Part[]>(
    inputs.map(({ name, type, categories }) => [name, [{ tensor: name, type, texts: categories }]]),
  );
  for (const step of stages) {
    try {
      const parts = exportStep(graph, step, columns);
      if (isColumnStep(step)) columns.set(step.output, parts);
    } catch (error) {
      throw error instanceof Inexpressible ? refusalFor(step, error) : error;
    }
  }
  return features.map((spec) => featureOf(graph, spec, columns));
}
