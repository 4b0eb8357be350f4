import { z } from 'zod';
import { firstPlaces, type LinearPredictor, NUMBER_FEATURE } from '../../learners/linear/linear-predictor.js';
import type { EstimatorContext, EstimatorReader } from './estimator.js';
import { checkWidth } from './feature-stages.js';
import { type Place, valueAt } from './places.js';
import { savedMatrix, savedVector } from './saved-arrays.js';
import type { SavedStage } from './saved-stage.js';

type LinearLink = LinearPredictor['link'];

interface Equation {
  intercept: number;
  /** One for each place. */
  slopes: Float64Array;
}

/** Adds one place's part of an equation to its feature's terms, and returns what is left for the intercept. */
function addTerms(place: Place, slope: number, add: (offset: number, term: number) => void): number {
  if (place.kind === 'number') {
    add(0, slope);
    return 0;
  }
  if (place.hot === undefined) {
    for (let code = 0; code < place.count; code++) add(code, slope * valueAt(place, code));
    return 0;
  }
  const whenCold = valueAt(place, NaN);
  if (place.hot < place.count) add(place.hot, slope * (valueAt(place, place.hot) - whenCold));
  return slope * whenCold;
}

function toPredictor(context: EstimatorContext, link: LinearLink, equations: readonly Equation[]): LinearPredictor {
  const { stage, places, features } = context;
  checkWidth(stage, places, equations[0].slopes.length);
  const positions = places.map((place) => features.positionOf(place));
  const categoryCounts = Int32Array.from(features.specs, (spec) =>
    spec.kind === 'index' ? spec.count : NUMBER_FEATURE,
  );
  const firsts = firstPlaces(categoryCounts);
  const outputs = equations.length;
  const coefficients = new Float64Array(firsts[categoryCounts.length] * outputs);
  const intercepts = Float64Array.from(equations, ({ intercept, slopes }, output) =>
    places.reduce((sum, place, index) => {
      const add = (offset: number, term: number): void => {
        coefficients[(firsts[positions[index]] + offset) * outputs + output] += term;
      };
      return sum + addTerms(place, slopes[index], add);
    }, intercept),
  );
  const meanTerms = new Float64Array(categoryCounts.length * outputs);
  return { kind: 'linear', link, outputs, intercepts, categoryCounts, coefficients, meanTerms };
}

async function readEquation(stage: SavedStage): Promise<Equation> {
  const [intercept, slopes] = await stage.data('intercept, coefficients', z.tuple([z.number(), savedVector]));
  return { intercept, slopes };
}

/** One equation for each class. A binomial model has only the second, and the first is then zero. */
async function readClassEquations(stage: SavedStage): Promise<Equation[]> {
  const [intercepts, rows] = await stage.data(
    'interceptVector, coefficientMatrix',
    z.tuple([savedVector, savedMatrix]),
  );
  const equations = rows.map((slopes, index) => ({ intercept: intercepts[index], slopes }));
  return rows.length > 1 ? equations : [{ intercept: 0, slopes: new Float64Array(rows[0].length) }, ...equations];
}

export const logisticRegression: EstimatorReader = {
  async classes(stage) {
    const [count, isMultinomial] = await stage.data('numClasses, isMultinomial', z.tuple([z.int(), z.boolean()]));
    return isMultinomial ? { count } : { count, ...stage.params({ threshold: z.number().min(0).max(1) }) };
  },
  async read(context) {
    const all = await readClassEquations(context.stage);
    if (context.classOrder.length > all.length) throw context.stage.damaged('lacks the coefficients of a class');
    const equations = context.classOrder.map((index) => all[index]);
    if (context.task === 'multiclass') return toPredictor(context, 'softmax', equations);
    const [negative, positive] = equations;
    const slopes = positive.slopes.map((slope, place) => slope - negative.slopes[place]);
    return toPredictor(context, 'logit', [{ intercept: positive.intercept - negative.intercept, slopes }]);
  },
};

export const linearRegression: EstimatorReader = {
  read: async (context) => toPredictor(context, 'identity', [await readEquation(context.stage)]),
};

const DEFAULT_LINKS = { gaussian: 'identity', binomial: 'logit', poisson: 'log', gamma: 'inverse' } as const;
const POWERS = new Map([
  ['identity', 1],
  ['inverse', -1],
  ['sqrt', 0.5],
]);
const inAnyCase = <Name extends string>(...names: Name[]): z.ZodType<Name> =>
  z.string().toLowerCase().pipe(z.enum(names));

function generalizedLink(stage: SavedStage): LinearLink {
  const { family, link, variancePower, linkPower } = stage.params({
    family: inAnyCase('gaussian', 'binomial', 'poisson', 'gamma', 'tweedie'),
    link: inAnyCase('identity', 'log', 'inverse', 'logit', 'probit', 'cloglog', 'sqrt').optional(),
    variancePower: z.number(),
    linkPower: z.number().optional(),
  });
  if (family === 'tweedie') {
    const power = linkPower ?? 1 - variancePower;
    if (power === 0) return 'log';
    if (variancePower === 0 && Math.abs(power) === 1) return power === 1 ? 'identity' : 'inverse';
    return { power };
  }
  const name = link ?? DEFAULT_LINKS[family];
  // The power link, like Spark, keeps the mean of a poisson or gamma family above zero.
  return name === 'sqrt' || (family !== 'gaussian' && POWERS.has(name)) ? { power: POWERS.get(name)! } : name;
}

export const generalizedLinearRegression: EstimatorReader = {
  async read(context) {
    const { intercept, slopes } = await readEquation(context.stage);
    checkWidth(context.stage, context.places, slopes.length);
    const { offsetCol } = context.stage.params({ offsetCol: z.string().optional() });
    const offset = offsetCol ? await context.trace(offsetCol) : [];
    const equation = { intercept, slopes: Float64Array.from([...slopes, ...offset.map(() => 1)]) };
    const places = [...context.places, ...offset];
    return toPredictor({ ...context, places }, generalizedLink(context.stage), [equation]);
  },
};
