import { DAY_MS, dayStart, monthNumber } from '../table/calendar.js';
import { cellToText } from '../table/cells.js';
import type { Cell, ColumnType } from '../table/column-schema.js';
import { DATE_PART_NAMES, DATE_PARTS, isClockPart, isOnCalendar } from '../table/date-parts.js';
import { UNREADABLE, valueReader } from '../table/values.js';
import { DATED, expectType, ExpressionError, finite, NUMERIC, strictly, type Term, unify } from './term.js';

/** Checks a call's arguments and gives its term. `user` is the function's name, for messages. */
type Builder = (args: readonly Term[], user: string) => Term;
type Parameter = readonly ColumnType[];

const TEXT: Parameter = ['text'];
/** Longer results are missing, so that a chain of stages cannot double a text until memory runs out. */
const LONGEST_TEXT = 100_000;

function expectCount(args: readonly Term[], user: string, least: number, most = least): void {
  if (args.length >= least && args.length <= most) return;
  const range = most === least ? least : most === Infinity ? `${least} or more` : `${least} or ${most}`;
  throw new ExpressionError(`${user} takes ${range} argument${most === 1 ? '' : 's'}, not ${args.length}.`);
}

function simple(type: ColumnType, parameters: Parameter[], apply: (...values: never[]) => Cell, optional = 0): Builder {
  return (args, user) => {
    expectCount(args, user, parameters.length - optional, parameters.length);
    const checked = args.map((arg, position) => expectType(arg, parameters[position], user));
    return strictly(type, checked, apply);
  };
}

const math = (apply: (value: number) => number): Builder =>
  simple('number', [NUMERIC], (value: number) => finite(apply(value)));

const textTest = (test: (text: string, part: string) => boolean): Builder =>
  simple('boolean', [TEXT, TEXT], (text: string, part: string) => Number(test(text, part)));

function extreme(pick: (a: string | number, b: string | number) => string | number): Builder {
  return (args, user) => {
    expectCount(args, user, 2, Infinity);
    const { type, terms } = unify(args, user);
    return strictly(type, terms, (...values: (string | number)[]) => values.reduce(pick));
  };
}

/** Halves go away from zero. The shift is made in decimal, since 1.005 × 100 is just under 100.5. */
function round(value: number, digits = 0): number | null {
  const shift = (number: number, places: number): number => {
    const [mantissa, exponent] = number.toExponential().split('e');
    return Number(`${mantissa}e${Number(exponent) + places}`);
  };
  const size = Math.abs(value);
  return finite(Math.sign(value) * (digits === 0 ? Math.round(size) : shift(Math.round(shift(size, digits)), -digits)));
}

function replace(text: string, part: string, replacement: string): Cell {
  const pieces = part === '' ? [text] : text.split(part);
  const length = text.length + (pieces.length - 1) * (replacement.length - part.length);
  return length > LONGEST_TEXT ? null : pieces.join(replacement);
}

function substring(text: string, start: number, length = Infinity): string {
  return [...text]
    .slice(start > 0 ? start - 1 : start)
    .slice(0, Math.max(0, length))
    .join('');
}

function date(year: number, month: number | string, day: number): Cell {
  const monthOfYear = typeof month === 'number' ? month : Number(month) || monthNumber(month);
  return [year, monthOfYear, day].every(Number.isInteger) ? finite(dayStart(year, monthOfYear, day)) : null;
}

function asText(term: Term): Term {
  const { type } = term;
  return type === 'text' || type === 'missing' ? term : strictly('text', [term], (cell) => cellToText(type, cell));
}

const readNumber = valueReader('number');

function toNumber(value: string | number): Cell {
  const cell = readNumber(value);
  return cell === UNREADABLE ? null : cell;
}

const isMissing: Builder = (args, user) => {
  expectCount(args, user, 1);
  return {
    type: 'boolean',
    bind(slots) {
      const evaluate = args[0].bind(slots);
      return (row) => Number(evaluate(row) === null);
    },
  };
};

const coalesce: Builder = (args, user) => {
  expectCount(args, user, 1, Infinity);
  const { type, terms } = unify(args, user);
  return {
    type,
    bind(slots) {
      const evaluators = terms.map((term) => term.bind(slots));
      return (row) => evaluators.reduce<Cell>((found, evaluate) => found ?? evaluate(row), null);
    },
  };
};

const isIn: Builder = (args, user) => {
  expectCount(args, user, 2, Infinity);
  return strictly('boolean', unify(args, user).terms, (value, ...choices) => Number(choices.includes(value)));
};

const text: Builder = (args, user) => {
  expectCount(args, user, 1);
  return { ...asText(args[0]), literal: undefined };
};

const concat: Builder = (args, user) => {
  expectCount(args, user, 1, Infinity);
  return strictly('text', args.map(asText), (...texts: string[]) =>
    texts.reduce((length, text) => length + text.length, 0) > LONGEST_TEXT ? null : texts.join(''),
  );
};

const addDays: Builder = (args, user) => {
  const type = args[0]?.type === 'timestamp' ? 'timestamp' : 'date';
  const unit = type === 'date' ? DAY_MS : 1;
  return simple(type, [DATED, NUMERIC], (start: number, days: number) => {
    const instant = Math.floor((start + days * DAY_MS) / unit) * unit;
    return isOnCalendar(instant) ? instant : null;
  })(args, user);
};

export const FUNCTIONS: ReadonlyMap<string, Builder> = new Map([
  ...Object.entries({ isMissing, coalesce, isIn, text, concat, addDays }),
  ...(['abs', 'ceil', 'exp', 'floor', 'log', 'log10', 'log1p', 'sqrt', 'sin', 'cos'] as const).map(
    (name) => [name, math((value) => Math[name](value))] as const,
  ),
  ['pow', simple('number', [NUMERIC, NUMERIC], (base: number, power: number) => finite(base ** power))],
  ['round', simple('number', [NUMERIC, NUMERIC], round, 1)],
  ['min', extreme((a, b) => (b < a ? b : a))],
  ['max', extreme((a, b) => (b > a ? b : a))],
  ['number', simple('number', [[...TEXT, ...NUMERIC]], toNumber)],
  ['lower', simple('text', [TEXT], (text: string) => text.toLowerCase())],
  ['upper', simple('text', [TEXT], (text: string) => text.toUpperCase())],
  ['length', simple('number', [TEXT], (text: string) => [...text].length)],
  ['contains', textTest((text, part) => text.includes(part))],
  ['startsWith', textTest((text, part) => text.startsWith(part))],
  ['endsWith', textTest((text, part) => text.endsWith(part))],
  ['substring', simple('text', [TEXT, NUMERIC, NUMERIC], substring, 1)],
  ['replace', simple('text', [TEXT, TEXT, TEXT], replace)],
  ['date', simple('date', [['number'], ['number', 'text'], ['number']], date)],
  ['daysBetween', simple('number', [DATED, DATED], (from: number, to: number) => (to - from) / DAY_MS)],
  ...DATE_PART_NAMES.map(
    (part) => [part, simple('number', [isClockPart(part) ? [...DATED, 'time'] : DATED], DATE_PARTS[part])] as const,
  ),
]);
