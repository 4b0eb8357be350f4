import { seededRandom } from '../../common/random.js';
import { type Notice, Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import { HashSet } from '../evaluation/row-hashes.js';
import { hasCopies } from '../evaluation/split.js';
import type { PipelineDefinition } from '../pipeline/definition.js';
import { trialsOf } from '../pipeline/estimators.js';
import { type Field, ingredientsOf, partsOf, type ScalarField } from '../stages/field.js';
import type { Frame } from '../stages/frame.js';
import type { FittedStage } from '../stages/registry.js';
import { rowsWhere } from '../table/cells.js';
import { allRows } from '../table/table.js';
import { LeakTest } from './leak-test.js';
import { sharesSourceWith } from './stage-effects.js';
import { dateKindOf, type UselessKind, uselessKindOf } from './useless-columns.js';

/** Marks a feature that was trained on although it seems to give the label away. */
export const SUSPECTED_LEAK = 'suspectedLeak';

const LEAK_SAMPLE_ROWS = 30_000;
const MOST_REASONS_SHOWN = 5;
const WHY_USELESS: Record<UselessKind, string> = {
  constant: 'has the same value in every training row',
  date: 'is a raw calendar date, and future dates never occur in training. Add a dateParts stage to use its month or weekday',
  identifier: 'looks like a row identifier: almost every row has its own value',
  freeText: 'looks like free text. An extract stage can take a category from it',
};

interface FeatureEvidence {
  /** The training rows after the last stage, with their labels and hashes. */
  frame: Frame;
  labels: Float64Array;
  hashes: Float64Array;
  classCount: number;
  steps: readonly FittedStage[];
}

export interface FeatureChoice {
  /** Columns after the last stage. */
  features: string[];
  warnings: Notice[];
}

interface Objection {
  kind: UselessKind | 'leak' | 'labelSource';
  source: string;
  reason: string;
}

function withoutCopies(hashes: Float64Array): Int32Array {
  if (!hasCopies(hashes)) return allRows(hashes.length);
  const seen = new HashSet(hashes.length);
  return rowsWhere(hashes.length, (row) => seen.add(hashes[row]));
}

function shuffledSample(rows: Int32Array, size: number): Int32Array {
  const random = seededRandom(0);
  const sample = rows.slice();
  for (let place = 0; place < Math.min(size, rows.length); place++) {
    const other = place + Math.floor(random() * (rows.length - place));
    [sample[place], sample[other]] = [sample[other], sample[place]];
  }
  return sample.slice(0, size);
}

/** Gives a function that finds what is wrong with each part of a column. */
function critic(definition: PipelineDefinition, evidence: FeatureEvidence): (name: string) => Objection[] {
  const { frame, labels, classCount, steps } = evidence;
  const rows = withoutCopies(evidence.hashes);
  const leakTest = new LeakTest(shuffledSample(rows, LEAK_SAMPLE_ROWS), labels, classCount);
  const sharesLabelSource = sharesSourceWith(definition.label, steps);
  const objectTo = (field: ScalarField): Objection[] => {
    const { source } = field;
    const column = frame.data.get(field)!;
    const unindexed = field.index ? ingredientsOf(field)[0] : field;
    const kind = definition.features ? dateKindOf(unindexed.type) : uselessKindOf(source, column, rows);
    const uselessness = kind ? [{ kind, source, reason: WHY_USELESS[kind] }] : [];
    const reason = kind && !definition.features ? undefined : leakTest.evidenceAgainst(column);
    return reason ? [...uselessness, { kind: 'leak', source, reason }] : uselessness;
  };
  return (name) => {
    const objections = partsOf(frame.fields.get(name)!).flatMap(({ field }) => objectTo(field));
    if (definition.features || !sharesLabelSource(name)) return objections;
    return [...objections, { kind: 'labelSource', source: name, reason: 'holds what the label is computed from' }];
  };
}

const sourcesOf = (field: Field): string[] => partsOf(field).map((part) => part.field.source);

/** Columns that have another job in the pipeline, or that it excludes. */
function reservedColumns(definition: PipelineDefinition): Set<unknown> {
  const { label, weight, exclude = [], split, stages } = definition;
  return new Set([
    label,
    weight,
    ...exclude,
    split.type === 'group' ? split.column : undefined,
    ...stages.map((stage) => (stage.type === 'aggregateEvents' ? stage.by : undefined)),
    ...trialsOf(definition).map(({ params }) => params.offset),
  ]);
}

/** Of a column and its indexed, one-hot or assembled forms, keeps the most worked one. */
function withoutOtherForms(names: readonly string[], { fields }: Frame): string[] {
  const workIn = (field: Field): number => (field.type === 'vector' ? 1 + field.parts.length : field.recipe ? 1 : 0);
  const covered = new Set<string>();
  const kept = new Set<string>();
  for (const name of names.toReversed().sort((a, b) => workIn(fields.get(b)!) - workIn(fields.get(a)!))) {
    const sources = sourcesOf(fields.get(name)!);
    if (sources.some((source) => !covered.has(source))) kept.add(name);
    for (const source of sources) covered.add(source);
  }
  return names.filter((name) => kept.has(name));
}

function leftOutNotice({ kind, source, reason }: Objection): Notice {
  const leaks = kind === 'leak' || kind === 'labelSource';
  const why = leaks ? `${reason}, so it probably gives the label away (a leak)` : reason;
  return {
    code: leaks ? 'leakLeftOut' : `${kind}LeftOut`,
    message: `${quote(source)} was left out because it ${why}. To use it as it is, list it in "features".`,
    column: source,
  };
}

function suspectedLeakNotice({ source, reason }: Objection): Notice {
  return {
    code: SUSPECTED_LEAK,
    message:
      `${quote(source)} ${reason}, so it may give the label away (a leak). If it is only known after the outcome, ` +
      'the metrics are too good to be true: take it out of the features.',
    column: source,
  };
}

function rawDateNotice({ source, reason }: Objection): Notice {
  return { code: 'rawDateFeature', message: `${quote(source)} ${reason} instead.`, column: source };
}

function namedFeatureNotices(objections: readonly Objection[]): Notice[] {
  const ofKind = (wanted: Objection['kind']): Objection[] =>
    oneForEachSource(objections.filter(({ kind }) => kind === wanted));
  return [...ofKind('leak').map(suspectedLeakNotice), ...ofKind('date').map(rawDateNotice)];
}

function oneForEachSource(objections: readonly Objection[]): Objection[] {
  return [...new Map(objections.map((objection) => [objection.source, objection])).values()];
}

function noUsableFeatures(objections: readonly Objection[]): Refusal {
  const reasons = objections.slice(0, MOST_REASONS_SHOWN).map(({ source, reason }) => ` ${quote(source)} ${reason}.`);
  return new Refusal(
    'noUsableFeatures',
    `No column is left to predict the label from.${reasons.join('')} Add columns, or list some in "features".`,
  );
}

function chooseAutomatically(
  candidates: string[],
  frame: Frame,
  objectTo: (name: string) => Objection[],
): FeatureChoice {
  const judged = candidates.map((name) => ({ name, objections: objectTo(name) }));
  const sound = judged.filter(({ objections }) => objections.length === 0);
  // With nothing else to learn from, a column that predicts too well is likelier the point of the data than a leak.
  const kept =
    sound.length > 0 ? sound : judged.filter(({ objections }) => objections.every(({ kind }) => kind === 'leak'));
  const objections = oneForEachSource(judged.flatMap((column) => column.objections));
  if (kept.length === 0) throw noUsableFeatures(objections);
  return {
    features: withoutOtherForms(
      kept.map(({ name }) => name),
      frame,
    ),
    warnings: objections.map((objection) =>
      sound.length === 0 && objection.kind === 'leak' ? suspectedLeakNotice(objection) : leftOutNotice(objection),
    ),
  };
}

export function chooseFeatures(definition: PipelineDefinition, evidence: FeatureEvidence): FeatureChoice {
  const objectTo = critic(definition, evidence);
  if (definition.features) {
    const features = definition.features.filter((name) => !definition.exclude?.includes(name));
    if (features.length === 0) throw noUsableFeatures([]);
    return { features, warnings: namedFeatureNotices(features.flatMap(objectTo)) };
  }
  const reserved = reservedColumns(definition);
  const candidates = [...evidence.frame.fields]
    .filter(([name, field]) => ![name, ...sourcesOf(field)].some((column) => reserved.has(column)))
    .map(([name]) => name);
  return chooseAutomatically(candidates, evidence.frame, objectTo);
}
