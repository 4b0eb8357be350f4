import { Refusal } from '../../../common/refusal.js';
import type { Task } from '../learner.js';
import type { Link } from '../link.js';
import type { FamilyName, LinearParams } from './linear-params.js';

const DEFAULT_VARIANCE_POWER = 1.5;
const FAMILIES_FOR: Record<Task, readonly FamilyName[]> = {
  binary: ['binomial', 'multinomial'],
  multiclass: ['multinomial'],
  regression: ['gaussian', 'poisson', 'gamma', 'tweedie', 'binomial'],
};

export interface Family {
  name: FamilyName;
  link: Extract<Link, 'identity' | 'logit' | 'softmax' | 'log'>;
  /** With the log link: 1 is poisson and 2 is gamma. Otherwise 0. */
  variancePower: number;
}

function checkSuitsTask(name: FamilyName, task: Task): void {
  if (FAMILIES_FOR[task].includes(name)) return;
  const remedy =
    FAMILIES_FOR.regression.includes(name) && name !== 'binomial' ? 'Set "task" to "regression", or choose' : 'Choose';
  throw new Refusal(
    'familyMismatch',
    `The ${name} family does not suit a ${task} task. ${remedy} one of these families: ${FAMILIES_FOR[task].join(', ')}.`,
  );
}

export function resolveFamily(params: LinearParams, task: Task): Family {
  const name = params.family ?? (params.variancePower === undefined ? FAMILIES_FOR[task][0] : 'tweedie');
  checkSuitsTask(name, task);
  if (name === 'binomial' || name === 'multinomial') {
    return { name, link: task === 'multiclass' ? 'softmax' : 'logit', variancePower: 0 };
  }
  const tweedie = params.variancePower ?? DEFAULT_VARIANCE_POWER;
  const variancePower = { gaussian: 0, poisson: 1, gamma: 2, tweedie }[name];
  return { name, link: variancePower === 0 ? 'identity' : 'log', variancePower };
}

interface LabelRange {
  allows: (label: number) => boolean;
  wording: string;
  remedy: string;
}

function labelRange({ link, variancePower }: Family): LabelRange | undefined {
  if (link === 'logit') {
    return { allows: (label) => label >= 0 && label <= 1, wording: 'from 0 to 1', remedy: 'the gaussian family' };
  }
  if (link !== 'log') return undefined;
  if (variancePower < 2) return { allows: (label) => label >= 0, wording: '0 or more', remedy: 'the gaussian family' };
  return {
    allows: (label) => label > 0,
    wording: 'above 0',
    remedy: 'tweedie with a variancePower of 1.5, which allows zeros, or gaussian, which allows any number',
  };
}

export function checkLabels(family: Family, labels: Float64Array): void {
  const range = labelRange(family);
  if (!range || labels.every(range.allows)) return;
  const outside = labels.filter((label) => !range.allows(label));
  const rows = outside.length === 1 ? '1 training row has' : `${outside.length} training rows have`;
  throw new Refusal(
    'labelOutOfRange',
    `The ${family.name} family needs labels that are ${range.wording}, but ${rows} a label such as ${outside[0]}. ` +
      `Leave such rows out with a filter stage, or use ${range.remedy}.`,
  );
}
