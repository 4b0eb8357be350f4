import { byteSize, defineSettings, GIGABYTE, wholeNumber } from '../../platform/settings/define-settings.js';

/** Timers overflow at about 24 days. */
const LONGEST_LIMIT_SECONDS = 7 * 24 * 3600;

export const importSettings = defineSettings({
  slots: ['PRESAGE_IMPORT_SLOTS', wholeNumber(2, 1, 64)],
  seconds: ['PRESAGE_MAX_IMPORT_SECONDS', wholeNumber(3600, 1, LONGEST_LIMIT_SECONDS)],
  sqlSeconds: ['PRESAGE_MAX_SQL_SECONDS', wholeNumber(120, 1, LONGEST_LIMIT_SECONDS)],
  sqlMemoryBytes: ['PRESAGE_MAX_SQL_MEMORY', byteSize(2 * GIGABYTE)],
});
