import { z } from 'zod';
import { computeColumn } from './frame.js';
import {
  checkColumnPairs,
  columnOptions,
  columnPairs,
  columnStep,
  defineStage,
  findScalar,
  sourceAfter,
} from './stage.js';
import { findUnreadable, parsing, type TextParser, unreadableValues } from './text-parsing.js';

const LONGEST_DURATION = 100;
const AMOUNT = String.raw`(\d+(?:[.,]\d+)?)`;
const UNIT_WORDS = ['w|wks?|weeks?', 'd|days?', 'h|hrs?|hours?', 'm|mins?|minutes?', 's|secs?|seconds?'];
const UNIT_SECONDS = [604_800, 86_400, 3600, 60, 1];

/** Each has five groups: weeks, days, hours, minutes and seconds. */
const SPELLINGS = [
  UNIT_WORDS.map((words) => String.raw`(?:${AMOUNT} ?(?:${words})\.?,? *)?`).join(''),
  String.raw`()(?:(\d+) ?(?:d|days?),? *)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?`,
  String.raw`()()(\d+) ?h ?([0-5]\d)()`,
  `P(?:${AMOUNT}W)?(?:${AMOUNT}D)?(?:T(?:${AMOUNT}H)?(?:${AMOUNT}M)?(?:${AMOUNT}S)?)?`,
].map((pattern) => new RegExp(`^-?${pattern}$`, 'i'));

export function parseSeconds(text: string): number | undefined {
  if (text.length > LONGEST_DURATION || !/\d/.test(text)) return undefined;
  for (const spelling of SPELLINGS) {
    const amounts = spelling.exec(text);
    if (!amounts) continue;
    const seconds = UNIT_SECONDS.reduce(
      (sum, unit, place) => sum + unit * Number(amounts[place + 1]?.replace(',', '.') ?? 0),
      0,
    );
    return text.startsWith('-') ? 0 - seconds : seconds;
  }
  return undefined;
}

/** A column of nothing but `02:50` loads as times of day. */
const INPUT_TYPES = ['text', 'time'] as const;

const minutes: TextParser = {
  expects: 'a duration like 2h 50m, 02:50 or PT2H50M',
  parse(cell) {
    const seconds = typeof cell === 'number' ? cell / 1000 : parseSeconds(cell);
    return seconds === undefined ? undefined : seconds / 60;
  },
};

export const duration = defineStage({
  options: z
    .strictObject({ type: z.literal('duration'), ...columnOptions })
    .superRefine(checkColumnPairs)
    .describe('Turns `2h 50m`, `1d 2h`, `02:50` or `PT2H50M` into minutes.'),
  step: z.strictObject({ type: z.literal('duration'), ...columnStep, unreadable: unreadableValues }),
  isFixed: () => true,

  fit: (options, frame, warn) =>
    columnPairs(options).map((pair) => {
      const column = computeColumn(frame, findScalar(frame.fields, pair.input, pair.path, INPUT_TYPES));
      const unreadable = findUnreadable(minutes, column, pair, warn);
      return { type: options.type, input: pair.input, output: pair.output, unreadable };
    }),

  derive(step, fields) {
    const from = findScalar(fields, step.input, 'inputs', INPUT_TYPES);
    return { type: 'number', source: sourceAfter(step, from), recipe: parsing(from, minutes, step.unreadable) };
  },
});
