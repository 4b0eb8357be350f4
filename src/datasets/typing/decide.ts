import { quote } from '../../common/wording.js';
import type { ColumnType } from '../../ml/table/column-schema.js';
import type { Detected, ReadOptions } from '../reading/reading.js';
import type { ColumnRules } from './column-rules.js';
import { dateCandidate, ownOrder, ownZone } from './date-candidate.js';
import type { Finding } from './finding.js';
import { FAMILIES, type Family } from './marks.js';
import { identifierMarks, numberCandidate, ownDecimal } from './number-candidate.js';
import { type Candidate, type ColumnPlan, type Habits, MISFIT_SHARE } from './plan.js';
import type { Tally } from './tally.js';

const familyOfType = (type: ColumnType): Family => (type === 'timestamp' ? 'date' : type);
const asText = (...findings: Finding[]): Candidate => ({ type: 'text', format: {}, misfits: [], findings });

function candidateFor(family: Family, tally: Tally, rules: ColumnRules, habits: Habits): Candidate {
  if (family === 'number') return numberCandidate(tally, rules, habits);
  if (family === 'date') return dateCandidate(tally, rules, habits);
  const format = family === 'time' ? { dateFormat: rules.dateFormat, zone: ownZone(tally) } : {};
  return { ...asText(), type: family, format };
}

function nearMiss(family: Family, { misfits }: Candidate, tally: Tally, { name }: ColumnRules): Finding {
  const spellingOption = family === 'date' ? '"dateFormat"' : '"decimal"';
  const options = tally.count(...misfits) > 0 ? `${spellingOption} or "types"` : '"types"';
  const cells = tally.examples(...misfits, ...FAMILIES.filter((other) => other !== family));
  const message = (examples: string): string =>
    `${quote(name)} mostly holds ${family}s, but over 1% of its cells do not fit, such as ${examples}. Correct them, or set the option ${options}.`;
  return { code: 'keptAsText', cells, count: Math.min(cells.length, 20), message };
}

const keptAsText = (finding: Finding): Candidate =>
  asText({ ...finding, message: (examples) => `${finding.message(examples)} The column is kept as text.` });

/** So many that they cannot be slips, and need no remark. */
function isPlainlyIdentifiers(tally: Tally): boolean {
  const identifiers = tally.count(...identifierMarks(tally));
  return identifiers >= Math.min(3, tally.filled) && identifiers * 20 > tally.filled;
}

function infer(tally: Tally, rules: ColumnRules, habits: Habits): Candidate {
  const family = FAMILIES.reduce((best, other) => (tally.count(other) > tally.count(best) ? other : best));
  if (family === 'text' || tally.count(family) * 2 <= tally.filled) return asText();
  const candidate = candidateFor(family, tally, rules, habits);
  if (family === 'number' && isPlainlyIdentifiers(tally)) return asText();
  if (candidate.objection) return keptAsText(candidate.objection);
  const misfits = tally.filled - tally.count(family) + tally.count(...candidate.misfits);
  return misfits > MISFIT_SHARE * tally.filled ? keptAsText(nearMiss(family, candidate, tally, rules)) : candidate;
}

/** An objection stays on the plan only where it must end in a refusal. */
function meetExpectation({ type, by }: NonNullable<ColumnRules['expected']>, candidate: Candidate): Candidate {
  const { objection } = candidate;
  if (!objection || by === 'dataset' || objection.code === 'ambiguousDates') return candidate;
  if (by === 'file') return keptAsText(objection);
  const findings = type === 'date' ? [...candidate.findings, objection] : candidate.findings;
  return { ...candidate, findings, objection: undefined };
}

function habitsOf(tallies: readonly Tally[], detected: Detected, options: ReadOptions): Habits {
  const shown = <Habit>(family: Family, habitOf: (tally: Tally) => Habit | undefined): Habit[] => {
    const columns = tallies.filter((tally) => tally.count(family) * 2 > tally.filled);
    return [...new Set(columns.flatMap((tally) => habitOf(tally) ?? []))];
  };
  return {
    detected,
    askedDecimal: options.decimal,
    hasTrueFractions: tallies.some((tally) => tally.count('trueNumber') > 0),
    decimals: shown('number', ownDecimal),
    orders: shown('date', ownOrder),
  };
}

export type Decision = ColumnPlan & Pick<Candidate, 'objection'>;

/** Decides every column's type and format from what has been seen of its cells. */
export function decide(
  columns: readonly ColumnRules[],
  tallies: readonly Tally[],
  detected: Detected,
  options: ReadOptions,
): Decision[] {
  const habits = habitsOf(tallies, detected, options);
  return columns.map((rules, index) => {
    const { expected, nullValues } = rules;
    const plan = expected
      ? meetExpectation(expected, candidateFor(familyOfType(expected.type), tallies[index], rules, habits))
      : infer(tallies[index], rules, habits);
    return { ...plan, format: { ...plan.format, nullValues } };
  });
}
