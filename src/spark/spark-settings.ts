import { z } from 'zod';
import { Refusal } from '../common/refusal.js';
import { defineSettings, wholeNumber } from '../platform/settings/define-settings.js';
import { isLocation, LOCATION_RULE } from './locations.js';

const location = z.string().trim().refine(isLocation, `must be ${LOCATION_RULE}`);
const locations = z
  .string()
  .transform((list) => list.split(','))
  .pipe(z.array(location));

export const sparkSettings = defineSettings({
  master: ['PRESAGE_SPARK_MASTER', z.string().optional()],
  staging: ['PRESAGE_SPARK_STAGING', location.optional()],
  runsAtOnce: ['PRESAGE_SPARK_RUNS', wholeNumber(2, 1, 64)],
  externalRoots: ['PRESAGE_EXTERNAL_ROOTS', locations.default([])],
});

export function clusterSettings(): { master: string; staging: string } {
  const { master, staging } = sparkSettings();
  if (master && staging) return { master, staging };
  const message = 'This server has no Spark cluster. Set PRESAGE_SPARK_MASTER and PRESAGE_SPARK_STAGING on it.';
  throw new Refusal('sparkNotConfigured', message);
}
