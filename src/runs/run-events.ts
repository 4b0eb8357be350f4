import { isDatabaseDown } from '../platform/database/database-errors.js';
import type { Caller } from '../platform/http/route-options.js';
import { stopping } from '../platform/lifecycle.js';
import type { RunRecords } from './run-records.js';
import { toRunDto } from './run.dto.js';
import { hasEnded, type Run } from './run.entity.js';
import { seenBy } from './withheld-values.js';

/** Keeps proxies from closing a quiet stream. */
const KEEP_ALIVE_SECONDS = 15;
/** A browser reconnects when a stream ends, and sends this back to show that it has seen the end. */
export const LAST_EVENT_ID = 'end';

/** The run as it is now and after each change, as server-sent events, until it ends. */
export async function* runEvents(records: RunRecords, first: Run, caller: Caller): AsyncIterable<string> {
  const dataOf = (run: Run): string => JSON.stringify(toRunDto(seenBy(caller, run)));
  const eventOf = (run: Run): string => `${hasEnded(run) ? `id: ${LAST_EVENT_ID}\n` : ''}data: ${dataOf(run)}\n\n`;
  yield eventOf(first);
  try {
    for (let run = first; !hasEnded(run) && !stopping.aborted;) {
      const sent = dataOf(run);
      run = await records.waitFor(run.id, KEEP_ALIVE_SECONDS, (latest) => dataOf(latest) !== sent);
      yield dataOf(run) === sent ? ': waiting\n\n' : eventOf(run);
    }
  } catch (error) {
    if (!isDatabaseDown(error)) throw error;
  }
}
