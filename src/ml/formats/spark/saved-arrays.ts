import { z } from 'zod';

const MOST_VALUES = 50_000_000;
const SPARSE = 0;

const size = z.int().min(0).max(MOST_VALUES);
const positions = z.array(size).nullable();
const values = z.array(z.number());

/** Spark's VectorUDT, made dense. */
export const savedVector = z
  .object({ type: z.number(), size: size.nullable(), indices: positions, values })
  .transform((vector) => {
    if (vector.type !== SPARSE) return Float64Array.from(vector.values);
    const dense = new Float64Array(vector.size ?? 0);
    vector.indices?.forEach((index, entry) => (dense[index] = vector.values[entry]));
    return dense;
  });

/** Spark's MatrixUDT, as dense rows. It is stored by columns or, when transposed, by rows. */
export const savedMatrix = z
  .object({
    type: z.number(),
    numRows: size.min(1).max(10_000),
    numCols: size,
    colPtrs: positions,
    rowIndices: positions,
    values,
    isTransposed: z.boolean(),
  })
  .refine(({ numRows, numCols }) => numRows * numCols <= MOST_VALUES, 'too large')
  .transform(({ type, numRows, numCols, colPtrs, rowIndices, values, isTransposed }) => {
    const rows = Array.from({ length: numRows }, () => new Float64Array(numCols));
    const [lines, lineLength] = isTransposed ? [numRows, numCols] : [numCols, numRows];
    const startOf = (line: number): number => (type === SPARSE ? (colPtrs?.[line] ?? 0) : line * lineLength);
    for (let line = 0, entry = 0; line < lines; line++) {
      for (; entry < Math.min(startOf(line + 1), values.length); entry++) {
        const along = type === SPARSE ? (rowIndices?.[entry] ?? 0) : entry - startOf(line);
        const [row, column] = isTransposed ? [line, along] : [along, line];
        if (row < numRows) rows[row][column] = values[entry];
      }
    }
    return rows;
  });
