import { Refusal } from '../../common/refusal.js';
import type { Field, VectorPart } from '../../ml/stages/field.js';
import { computeColumn, type Frame } from '../../ml/stages/frame.js';
import { cellAt } from '../../ml/table/cells.js';
import { cellToJson } from '../../ml/table/values.js';

const LONGEST_ANSWER = 100_000_000;

function placesAt({ field, oneHot }: VectorPart, frame: Frame, row: number): (number | null)[] {
  const value = cellAt(computeColumn(frame, field), row) as number | null;
  if (!oneHot) return [value];
  const places = new Array<number>(oneHot.size).fill(0);
  if (value !== null && value < oneHot.size) places[value] = 1;
  return oneHot.scales.reduce(
    (unscaled, { means, factors }) => unscaled.map((place, index) => (place - means[index]) * factors[index]),
    places,
  );
}

function valueAt(field: Field, frame: Frame, row: number): unknown {
  if (field.type === 'vector') return field.parts.flatMap((part) => placesAt(part, frame, row));
  return cellToJson(field.type, cellAt(computeColumn(frame, field), row));
}

/** The first rows as a JSON list. It is written out here because an object would reorder columns named like numbers. */
export function rowsAsJson(frame: Frame, limit: number): string {
  const fields = [...frame.fields];
  const rows: string[] = [];
  for (let row = 0, length = 0; row < Math.min(limit, frame.rows); row++) {
    const members = fields.map(
      ([name, field]) => `${JSON.stringify(name)}:${JSON.stringify(valueAt(field, frame, row))}`,
    );
    rows.push(`{${members.join(',')}}`);
    length += rows[row].length;
    if (length > LONGEST_ANSWER) {
      const message = `The rows come to more than 100 MB. Set "limit" to ${row} or less.`;
      throw new Refusal('previewTooLarge', message, { errors: [{ path: 'limit', message }] });
    }
  }
  return `[${rows.join(',')}]`;
}
