import type { Service } from '../support/service.js';

/** One row as PySpark scored it. */
export interface SparkAnswer {
  record: Record<string, unknown>;
  prediction: number;
  probability?: number[];
  /** The prediction after an IndexToString. */
  named?: string;
}

export const postModel = (service: Service, name: string, zip: Uint8Array, options: object = {}) =>
  service.api
    .post(`/models/${name}/import`)
    .query({ format: 'spark', ...options })
    .type('application/zip')
    .send(Buffer.from(zip));

const gap = (ours: number, spark: number) => Math.abs(ours - spark) / Math.max(1, Math.abs(spark) / 1000);

/**
 * Holds /predict to Spark's answers within 1e-9 (or 12 digits of a large number).
 * `classes` are the labels in the order of Spark's indexes.
 */
export async function expectSparksScores(service: Service, model: string, answers: SparkAnswer[], classes?: unknown[]) {
  const records = answers.map(({ record }) => record);
  const predictions = await service.predict(model, records);
  const { positiveLabel } = (await service.api.get(`/models/${model}`)).body;
  const gaps = answers.flatMap(({ prediction, probability }, row) => {
    const ours = predictions[row];
    if (!classes || !probability) return gap(ours.prediction, prediction);
    if (classes.length === 2) return gap(ours.probability, probability[classes.indexOf(positiveLabel)]);
    return classes.map((label, index) => gap(ours.probabilities[String(label)], probability[index]));
  });
  expect(gaps.length).toBeGreaterThan(0);
  expect(gaps.reduce((worst, next) => Math.max(worst, next))).toBeLessThan(1e-9);
  if (classes) {
    expect(predictions.map(({ prediction }) => prediction)).toEqual(
      answers.map(({ prediction }) => classes[prediction]),
    );
  }
}
