import { z } from 'zod';
import { type FieldError, Refusal } from '../../common/refusal.js';
import { didYouMean, quote, quoteList } from '../../common/wording.js';

const MOST_ERRORS = 20;
const LONGEST_KEY = 80;
const KINDS: Partial<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object',
};

function chooseAmong(given: unknown, choices: readonly unknown[]): string {
  const names = choices.map(String);
  const list = `Give one of ${quoteList(names, names.length)}.`;
  return typeof given === 'string' ? `${quote(given)} is not known.${didYouMean(given, names)} ${list}` : list;
}

function describeLimit(origin: string, relation: string, limit: number | bigint): string {
  if (origin === 'array') return `Give ${relation} ${limit} ${limit === 1 ? 'entry' : 'entries'}.`;
  if (origin === 'string') return `Give ${relation} ${limit} ${limit === 1 ? 'character' : 'characters'}.`;
  return `Give a number that is ${relation} ${limit}.`;
}

function typesOf(union: z.ZodDiscriminatedUnion): unknown[] {
  return union.options.map((option) => ((option as z.ZodObject).shape.type as z.ZodLiteral).value);
}

function reword(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return `${issue.input === undefined ? 'This field is required. ' : ''}Give ${KINDS[issue.expected] ?? issue.expected}.`;
    case 'invalid_value':
      return chooseAmong(issue.input, issue.values);
    case 'invalid_union':
      if (!(issue.inst instanceof z.ZodDiscriminatedUnion)) return undefined;
      return chooseAmong((issue.input as { type?: unknown }).type, typesOf(issue.inst));
    case 'too_small':
      return describeLimit(
        issue.origin,
        issue.exact ? 'exactly' : issue.inclusive ? 'at least' : 'over',
        issue.minimum,
      );
    case 'too_big':
      return describeLimit(
        issue.origin,
        issue.exact ? 'exactly' : issue.inclusive ? 'at most' : 'under',
        issue.maximum,
      );
    default:
      return undefined;
  }
}

function pathText(path: readonly PropertyKey[]): string {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key).slice(0, LONGEST_KEY)}`));
  return steps.join('').replace(/^\./, '');
}

function stageTypeAt(path: string, definition: unknown): string | undefined {
  const position = /^stages\[(\d+)\]\.(?!type$)/.exec(path)?.[1];
  return position && (definition as { stages: { type: string }[] }).stages[Number(position)].type;
}

/** One refusal for all that is wrong with a definition. Its text gives the first fault, and names its stage. */
export function refuseDefinition(code: string, errors: FieldError[], definition: unknown, column?: string): Refusal {
  const [{ path, message }] = errors;
  const stage = stageTypeAt(path, definition);
  const place = stage ? `${path} (${stage})` : path || 'The pipeline';
  const others = errors.length > 1 ? ` See "errors" for ${errors.length - 1} more.` : '';
  return new Refusal(code, `${place}: ${message}${others}`, { errors, column });
}

/** Parses a definition, or refuses it with the nearest valid name for each one that is not known. */
export function parseOrRefuse<Definition>(schema: z.ZodType<Definition>, given: unknown): Definition {
  const knownBeside = new Map<readonly string[], string[]>();
  const { data, error } = schema.safeParse(given, {
    error(issue) {
      if (issue.code === 'unrecognized_keys')
        knownBeside.set(issue.keys, Object.keys((issue.inst as z.ZodObject).shape));
      return reword(issue);
    },
  });
  if (!error) return data;

  // A misspelt name comes first, because it also explains why the right one is absent.
  const misspelt = error.issues
    .filter((issue) => issue.code === 'unrecognized_keys')
    .flatMap(({ path, keys }) => keys.map((key) => ({ path: [...path, key], key, known: knownBeside.get(keys) ?? [] })))
    .slice(0, MOST_ERRORS)
    .map(({ path, key, known }) => ({ path, message: `There is no field ${quote(key)}.${didYouMean(key, known)}` }));
  const errors = [...misspelt, ...error.issues.filter(({ code }) => code !== 'unrecognized_keys')]
    .slice(0, MOST_ERRORS)
    .map(({ path, message }) => ({ path: pathText(path), message: message.replace(/(?<![.?])$/, '.') }));
  throw refuseDefinition('invalidPipeline', errors, given);
}
