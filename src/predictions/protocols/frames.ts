import { type Notice, Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import { isRejected, type Prediction } from '../../ml/scoring/scorer.js';
import { readPredictRequest } from '../predict-request.js';
import { refuseTooMany, type ServedModel } from '../served-model.js';

const MOST_WARNINGS = 20;

export function badInput(message: string): Refusal {
  return new Refusal('invalidRequest', message);
}

export function inputNames({ model }: ServedModel): string[] {
  return model.signature.inputs.map(({ name }) => name);
}

export function recordsFromRows(names: readonly string[], rows: readonly unknown[]): object[] {
  refuseTooMany(rows.length);
  return rows.map((row, index) => {
    if (!Array.isArray(row) || row.length !== names.length) {
      throw badInput(`Row ${index} must be a list of ${names.length} values, one for each column.`);
    }
    return Object.fromEntries(names.map((name, place) => [name, row[place]]));
  });
}

export function recordsFromColumns(columns: readonly [name: string, values: readonly unknown[]][]): object[] {
  const count = columns[0]?.[1].length ?? 0;
  refuseTooMany(count);
  for (const [name, { length }] of columns) {
    if (length !== count)
      throw badInput(`${quote(name)} has ${length} values, but ${quote(columns[0][0])} has ${count}.`);
  }
  return Array.from({ length: count }, (_, row) =>
    Object.fromEntries(columns.map(([name, values]) => [name, values[row]])),
  );
}

/** Scores as /predict does. Of a protocol's own parameters, only `threshold` and `strict` are ours. */
export async function scoreFrame(
  served: ServedModel,
  records: unknown[],
  { threshold, strict }: Record<string, unknown>,
): Promise<Prediction[]> {
  const answers: Prediction[] = [];
  await served.score(records, readPredictRequest({ records, threshold, strict }), (results) => {
    for (const result of results) if (!isRejected(result)) answers.push(result.answer);
  });
  return answers;
}

/** These protocols have no place for a record's own warnings, so each kind is given once for each column. */
export function distinctWarnings(predictions: Prediction[]): Notice[] {
  const all = predictions.flatMap(({ warnings = [] }) => warnings);
  return [...new Map(all.map((warning) => [`${warning.code} ${warning.column}`, warning])).values()].slice(
    0,
    MOST_WARNINGS,
  );
}
