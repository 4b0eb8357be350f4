import { Refusal } from '../../common/refusal.js';
import { describeBytes } from '../../platform/settings/define-settings.js';
import { datasetSettings } from '../dataset.settings.js';

export function emptyResult(): Refusal {
  return new Refusal('noRows', 'The source gave no rows, and a dataset needs at least one.');
}

export function resultTooLarge(): Refusal {
  const limit = describeBytes(datasetSettings().unpackedBytes);
  return new Refusal(
    'resultTooLarge',
    `The rows take more than the limit of ${limit}. Select fewer, or raise PRESAGE_MAX_UNPACKED_BYTES.`,
  );
}
