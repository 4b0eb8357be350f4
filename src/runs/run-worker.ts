import { Injectable } from '@nestjs/common';
import { Refusal } from '../common/refusal.js';
import { DurableWork } from '../platform/durable-work/durable-work.js';
import type { Lease } from '../platform/durable-work/lease.js';
import type { WorkQueue } from '../platform/durable-work/work-queue.js';
import { log } from '../platform/log.js';
import { withScratch } from '../platform/scratch.js';
import type { Engine } from './engine.js';
import { ProgressWriter } from './progress-writer.js';
import { RunCompletion } from './run-completion.js';
import { RunInputsReader } from './run-inputs.js';
import { RunRecords } from './run-records.js';
import type { EngineName } from './run.entity.js';

/** Carries out runs. Each engine has its own queue, so a run that waits for a cluster holds up no other. */
@Injectable()
export class RunWorker {
  private readonly engines = new Map<EngineName, { engine: Engine; queue: WorkQueue }>();

  constructor(
    private readonly durableWork: DurableWork,
    private readonly records: RunRecords,
    private readonly inputs: RunInputsReader,
    private readonly completion: RunCompletion,
  ) {}

  /** Call this in the engine's constructor. */
  addEngine(engine: Engine): void {
    const queue = this.durableWork.define({
      kind: `${engine.name}-runs`,
      slots: engine.slots,
      carryOut: (lease) => this.carryOut(engine, lease),
      requeue: (manager, id) => this.records.requeue(manager, id),
      fail: (manager, id, error) => {
        log.warn({ run: id, code: error.code }, 'A run failed');
        return this.records.end(manager, id, { status: 'failed', error });
      },
    });
    this.engines.set(engine.name, { engine, queue });
  }

  find(name: EngineName): { engine: Engine; queue: WorkQueue } {
    const found = this.engines.get(name);
    if (found) return found;
    const message = `This server has no ${name} engine.`;
    throw new Refusal('engineUnavailable', message, { errors: [{ path: 'engine', message }] });
  }

  private async carryOut(engine: Engine, lease: Lease): Promise<void> {
    await lease.write((manager) => this.records.start(manager, lease));
    log.info({ run: lease.id, attempt: lease.attempt }, 'A run started');
    const run = await this.records.find(lease.id);
    const inputs = await this.inputs.read(run);
    const progress = new ProgressWriter((latest) => this.records.recordProgress(lease, latest));
    await withScratch(async (folder) => {
      const trained = await engine.train({ ...inputs, lease, folder, onProgress: (latest) => progress.report(latest) });
      progress.report({ step: 'register', fraction: 0.95 });
      await this.completion.complete(lease, run, trained);
    });
    log.info({ run: run.id, model: run.modelName }, 'A run succeeded');
  }
}
