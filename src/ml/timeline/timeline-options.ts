import { z } from 'zod';
import { columnName } from '../stages/stage.js';
import { readDay } from './days.js';

export const timelineOptions = z.strictObject({
  opened: columnName.describe('The date or timestamp column that says when a case began.'),
  due: columnName.describe('The date or timestamp column that says on which day a case is settled at the latest.'),
  happened: columnName
    .optional()
    .describe('When a positive label came about. It is read in positive rows only. By default on the `due` day.'),
  until: z
    .string()
    .refine((text) => readDay(text) !== undefined, 'Give a date like "2024-03-31".')
    .optional()
    .describe('The day at whose start the table was taken. By default the day after its last `opened` or `happened`.'),
});

export type TimelineOptions = z.output<typeof timelineOptions>;
