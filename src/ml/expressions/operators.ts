import { quote } from '../../common/wording.js';
import { FUNCTIONS } from './functions.js';
import { DATED, expectType, ExpressionError, finite, NUMERIC, strictly, type Term, unify } from './term.js';

type Value = string | number;

const ARITHMETIC = new Map<string, (left: number, right: number) => number | null>([
  ['+', (left, right) => finite(left + right)],
  ['-', (left, right) => finite(left - right)],
  ['*', (left, right) => finite(left * right)],
  ['/', (left, right) => finite(left / right)],
  ['%', (left, right) => finite(left % right)],
]);

const COMPARISONS = new Map<string, (left: Value, right: Value) => number>([
  ['==', (left, right) => Number(left === right)],
  ['!=', (left, right) => Number(left !== right)],
  ['<', (left, right) => Number(left < right)],
  ['<=', (left, right) => Number(left <= right)],
  ['>', (left, right) => Number(left > right)],
  ['>=', (left, right) => Number(left >= right)],
]);

const INSTEAD = new Map([
  ['===', '=='],
  ['!==', '!='],
  ['&', '&&'],
  ['|', '||'],
  ['~', '!'],
  ['^', 'pow(a, b)'],
  ['**', 'pow(a, b)'],
  ['??', 'coalesce(a, b)'],
]);

/** The parser knows more operators than expressions have. */
export function checkOperator(operator: string): string {
  if (ARITHMETIC.has(operator) || COMPARISONS.has(operator) || ['&&', '||', '!'].includes(operator)) return operator;
  const instead = INSTEAD.get(operator);
  throw new ExpressionError(`There is no operator ${quote(operator)}.${instead ? ` Use ${instead}.` : ''}`);
}

export function asCondition(term: Term, user: string): Term {
  return expectType(term, ['boolean', 'number'], user);
}

export function unary(operator: string, operand: Term): Term {
  if (operator === '!') return strictly('boolean', [asCondition(operand, '"!"')], (value) => Number(value === 0));
  const sign = operator === '-' ? -1 : 1;
  return strictly('number', [expectType(operand, NUMERIC, quote(operator))], (value: number) => finite(sign * value));
}

/** As in SQL, one side can settle the answer although the other is missing. `decisive` is the value that does. */
function logical(left: Term, right: Term, decisive: boolean): Term {
  return {
    type: 'boolean',
    bind(slots) {
      const [first, second] = [left.bind(slots), right.bind(slots)];
      return (row) => {
        const one = first(row);
        if (one !== null && (one !== 0) === decisive) return Number(decisive);
        const other = second(row);
        if (other !== null && (other !== 0) === decisive) return Number(decisive);
        return one === null || other === null ? null : Number(!decisive);
      };
    },
  };
}

export function binary(operator: string, left: Term, right: Term): Term {
  const user = quote(operator);
  const types = [left.type, right.type];
  if (operator === '&&' || operator === '||') {
    return logical(asCondition(left, user), asCondition(right, user), operator === '||');
  }
  const compare = COMPARISONS.get(operator);
  if (compare) {
    if (types.includes('missing')) throw new ExpressionError('A comparison with null is missing. Use isMissing().');
    return strictly('boolean', unify([left, right], user).terms, compare);
  }
  const calculate = ARITHMETIC.get(operator)!;
  if (operator === '+' && types.every((type) => type === 'text')) return FUNCTIONS.get('concat')!([left, right], user);
  if (DATED.some((type) => types.includes(type))) {
    throw new ExpressionError(`${user} does not work on dates. Use daysBetween() or addDays().`);
  }
  return strictly('number', [expectType(left, NUMERIC, user), expectType(right, NUMERIC, user)], calculate);
}

export function conditional(test: Term, whenTrue: Term, whenFalse: Term): Term {
  const condition = asCondition(test, '"?"');
  const { type, terms } = unify([whenTrue, whenFalse], '"? :"');
  return {
    type,
    bind(slots) {
      const [decide, yes, no] = [condition, ...terms].map((term) => term.bind(slots));
      return (row) => {
        const decision = decide(row);
        if (decision === null) return null;
        return decision === 0 ? no(row) : yes(row);
      };
    },
  };
}
