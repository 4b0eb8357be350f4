import { defineSettings, wholeNumber } from '../platform/settings/define-settings.js';

export const monitoringSettings = defineSettings({
  predictionBuffer: ['PRESAGE_PREDICTION_BUFFER', wholeNumber(200_000)],
  retentionDays: ['PRESAGE_RETENTION_DAYS', wholeNumber(730, 1, 36_500)],
});
