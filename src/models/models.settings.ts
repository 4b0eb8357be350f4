import { byteSize, defineSettings, GIGABYTE, MEGABYTE, wholeNumber } from '../platform/settings/define-settings.js';

export const modelSettings = defineSettings({
  maxLoadedVersions: ['PRESAGE_MAX_LOADED_VERSIONS', wholeNumber(16)],
  maxImportBytes: ['PRESAGE_MAX_MODEL_BYTES', byteSize(512 * MEGABYTE)],
  conversionMemoryBytes: ['PRESAGE_MAX_MODEL_MEMORY', byteSize(4 * GIGABYTE)],
});
