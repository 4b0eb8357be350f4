import { Refusal } from '../../../common/refusal.js';

/** The files are not what Spark writes. */
export function damagedModel(reason: string): Refusal {
  return new Refusal(
    'invalidSparkModel',
    `This is not a readable Spark PipelineModel: ${reason}. Zip the whole folder that PipelineModel.save wrote.`,
  );
}

/** The model is sound, but Presage could not give Spark's scores for it. */
export function unsupportedModel(message: string): Refusal {
  return new Refusal('unsupportedSparkModel', message);
}

export function oversizedModel(limit: string): Refusal {
  return new Refusal('modelTooLarge', `A Spark model may have at most ${limit}.`, { kind: 'tooLarge' });
}
