import { totalmem } from 'node:os';
import { byteSize, defineSettings, wholeNumber } from '../platform/settings/define-settings.js';

const availableMemory = Math.min(totalmem(), process.constrainedMemory() || Infinity);

export const runSettings = defineSettings({
  maxQueuedRuns: ['PRESAGE_MAX_QUEUED_RUNS', wholeNumber(100)],
  maxSeconds: ['PRESAGE_MAX_RUN_SECONDS', wholeNumber(21_600)],
  maxMemoryBytes: ['PRESAGE_MAX_RUN_MEMORY', byteSize(Math.floor(availableMemory * 0.75))],
});
