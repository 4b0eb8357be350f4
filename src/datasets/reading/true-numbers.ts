/*
 * Sheets and JSON tell numbers from text, and all cells travel on as text. A number whose spelling could be misread
 * as text carries a form feed in front, or two for a percentage. Trimming and casting both pass over them.
 */

export const TRUE_NUMBER_PATTERN = String.raw`\f{1,2}`;

export function spellNumber(value: number): string {
  return Number.isInteger(value) ? String(value) : `\f${value}`;
}

export const spellPercentage = (value: number): string => `\f\f${value}`;

export const isTrueNumber = (cell: string): boolean =>
  cell[0] === '\f' && /\d$/.test(cell) && !Number.isNaN(Number(cell));

/** For a true number: whether it is on the scale that `7%` has once it is read. */
export const isShare = (cell: string): boolean => cell[1] === '\f' || Math.abs(Number(cell)) < 1;
