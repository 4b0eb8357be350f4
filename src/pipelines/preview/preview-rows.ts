import { Refusal } from '../../common/refusal.js';
import { type Field, type VectorPart, widthOf } from '../../ml/stages/field.js';
import { computeColumn, type Frame } from '../../ml/stages/frame.js';
import { cellAt } from '../../ml/table/cells.js';
import { cellToJson } from '../../ml/table/values.js';

const MOST_VALUES = 20_000_000;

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
  const count = Math.min(limit, frame.rows);
  const width = fields.reduce((sum, [, field]) => sum + widthOf(field), 0);
  if (count * width > MOST_VALUES) {
    const message = `Each row has ${width} values. Set "limit" to ${Math.floor(MOST_VALUES / width)} or less.`;
    throw new Refusal('previewTooLarge', message, { errors: [{ path: 'limit', message }] });
  }
  const rows = Array.from({ length: count }, (_, row) => {
    const members = fields.map(
      ([name, field]) => `${JSON.stringify(name)}:${JSON.stringify(valueAt(field, frame, row))}`,
    );
    return `{${members.join(',')}}`;
  });
  return `[${rows.join(',')}]`;
}
