import { z } from 'zod';
import { isJsonObject } from '../../common/json-object.js';

/**
 * An object whose keys are the user's own values. It passes through untouched, because `z.record` would copy it and
 * lose a key named `__proto__`.
 */
export function ownEntries<Value>(value: z.ZodType<Value>, most: number): z.ZodType<Record<string, Value>> {
  const additionalProperties = z.toJSONSchema(value, { target: 'openapi-3.0' });
  return z
    .any()
    .superRefine((given: unknown, context) => {
      const entries = isJsonObject(given) ? Object.entries(given) : [];
      if (entries.length === 0 || entries.length > most) {
        return context.addIssue({ code: 'custom', message: `Give an object with 1 to ${most} entries.` });
      }
      for (const [key, entry] of entries) {
        const message = value.safeParse(entry).error?.issues[0].message;
        if (message) context.addIssue({ code: 'custom', path: [key], message });
      }
    })
    .meta({ type: 'object', minProperties: 1, maxProperties: most, additionalProperties });
}
