import { quote } from '../../common/wording.js';
import { TYPE_PHRASES } from '../table/cells.js';
import type { Cell, ColumnType } from '../table/column-schema.js';
import { UNREADABLE, valueReader } from '../table/values.js';

export class ExpressionError extends Error {}

/** `missing` is the type of the literal `null`, which fits anywhere. */
type TermType = ColumnType | 'missing';
type Evaluator = (row: readonly Cell[]) => Cell;

/** A part of an expression whose types have been checked. */
export interface Term {
  type: TermType;
  /** The text of a literal, which may turn out to be a date, a time or a boolean. */
  literal?: string;
  /** `slots` says where in a row each of the expression's columns is. */
  bind: (slots: readonly number[]) => Evaluator;
}

export const NUMERIC: readonly ColumnType[] = ['number', 'boolean'];
export const DATED: readonly ColumnType[] = ['date', 'timestamp'];
/** Types that quoted text can stand for. */
const SPELLED_TYPES: readonly ColumnType[] = ['timestamp', 'date', 'time', 'boolean'];

export function constant(type: TermType, value: Cell): Term {
  return { type, bind: () => () => value };
}

/** Infinity and NaN are missing, and there is only one zero. */
export function finite(value: number): number | null {
  return Number.isFinite(value) ? value + 0 : null;
}

function readLiteral(literal: string, type: ColumnType): Term {
  const cell = valueReader(type)(literal);
  if (cell !== UNREADABLE && cell !== null) return constant(type, cell);
  throw new ExpressionError(`${quote(literal)} is not ${TYPE_PHRASES[type]}.`);
}

export function expectType(term: Term, types: readonly ColumnType[], user: string): Term {
  if (term.type === 'missing' || types.includes(term.type)) return term;
  if (term.literal !== undefined && types.includes('timestamp')) return readLiteral(term.literal, 'timestamp');
  const converter = types.includes('text') ? 'text' : term.type === 'text' && types.includes('number') ? 'number' : '';
  const advice = converter && ` Convert with ${converter}().`;
  throw new ExpressionError(`${user} needs ${types.join(' or ')}, not ${term.type}.${advice}`);
}

/** Brings terms to one type, so that they can be compared or can stand in for each other. */
export function unify(terms: readonly Term[], user: string): { type: TermType; terms: Term[] } {
  const spelled = SPELLED_TYPES.find((type) => terms.some((term) => term.type === type));
  const read = terms.map((term) => {
    if (!spelled || term.literal === undefined) return term;
    return readLiteral(term.literal, spelled === 'date' && term.literal.includes(':') ? 'timestamp' : spelled);
  });
  const types = [...new Set(read.map(({ type }) => type))].filter((type) => type !== 'missing');
  if (types.length <= 1) return { type: types[0] ?? 'missing', terms: read };
  if (types.every((type) => NUMERIC.includes(type))) return { type: 'number', terms: read };
  if (types.every((type) => DATED.includes(type))) return { type: 'timestamp', terms: read };
  throw new ExpressionError(`${user} cannot mix ${types.join(' with ')}. Convert with number() or text().`);
}

/** Applies a function to the terms' values, and is missing if any of them is. */
export function strictly(type: TermType, terms: readonly Term[], apply: (...values: never[]) => Cell): Term {
  const call = apply as (...values: Cell[]) => Cell;
  return {
    type,
    bind(slots) {
      const evaluators = terms.map((term) => term.bind(slots));
      const [first, second] = evaluators;
      if (evaluators.length === 2) {
        return (row) => {
          const left = first(row);
          const right = second(row);
          return left === null || right === null ? null : call(left, right);
        };
      }
      return (row) => {
        const values = evaluators.map((evaluate) => evaluate(row));
        return values.includes(null) ? null : call(...values);
      };
    },
  };
}
