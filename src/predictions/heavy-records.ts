import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { oneAtATime } from '../common/one-at-a-time.js';
import type { RecordResult, ScoreOptions } from '../ml/scoring/scorer.js';
import type { LoadedModel } from '../models/loaded-models.js';
import { inTurns } from '../platform/http/in-turns.js';
import { jsonPieces, writeLosslessly } from '../platform/http/json-writer.js';
import { TaskProcess } from '../platform/tasks/task-process.js';
import type { HeavyRecordTasks } from './heavy-records.tasks.js';

const TASKS = new URL('heavy-records.tasks.js', import.meta.url);
const IDLE_MS = 5 * 60_000;
const SENT_AT_ONCE = 1 << 19;

/** Scores records that would hold up the event loop, such as a long history, one at a time in a process of their own. */
@Injectable()
export class HeavyRecords implements OnModuleDestroy {
  private readonly inTurn = oneAtATime();
  private process: TaskProcess<HeavyRecordTasks> | undefined;
  private idle: NodeJS.Timeout | undefined;

  score(model: LoadedModel, record: unknown, options: ScoreOptions): Promise<RecordResult[]> {
    return this.inTurn(async () => {
      clearTimeout(this.idle);
      if (!this.process?.alive) this.process = new TaskProcess(TASKS);
      try {
        return await scoreIn(this.process, model, record, options);
      } finally {
        this.idle = setTimeout(() => this.process?.close(), IDLE_MS).unref();
      }
    });
  }

  onModuleDestroy(): void {
    this.process?.close();
  }
}

async function scoreIn(
  process: TaskProcess<HeavyRecordTasks>,
  { id, file }: LoadedModel,
  record: unknown,
  options: ScoreOptions,
): Promise<RecordResult[]> {
  if (!(await process.call('begin', id))) await process.call('load', { id, file });
  let text = '';
  await inTurns(jsonPieces(record, writeLosslessly), async (piece) => {
    if ((text += piece).length < SENT_AT_ONCE) return;
    await process.call('append', text);
    text = '';
  });
  // The options are often the request itself, whose lists must not be copied.
  return process.call('score', { text, options: { ...options, records: undefined, ids: undefined } as ScoreOptions });
}
