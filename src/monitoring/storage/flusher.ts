import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataSource } from 'typeorm';
import { coalesce } from '../../platform/coalesce.js';
import { repeat } from '../../platform/lifecycle.js';
import { log } from '../../platform/log.js';
import { Recorders } from '../recording/recorders.js';
import { type Batch, predictionsToJson, storeBatch, talliesToJson } from './batch.js';

const PAUSE_MS = 1000;
const LAST_FLUSH_MS = 15_000;
/** Small enough that making a batch holds up a request by about a millisecond. */
const PREDICTIONS_IN_BATCH = 1000;
const TALLIES_IN_BATCH = 50;

/** Moves what the recorders have counted into Postgres. */
@Injectable()
export class Flusher implements OnModuleInit, OnModuleDestroy {
  private readonly writer = randomUUID();
  private sequence = 0;
  private unconfirmed: Batch | undefined;
  /** Resolves once all that this process had counted is stored. */
  readonly flush = coalesce(() => this.storeWaiting());

  constructor(
    private readonly database: DataSource,
    private readonly recorders: Recorders,
  ) {}

  onModuleInit(): void {
    repeat('store monitoring counts', PAUSE_MS, this.flush);
  }

  async onModuleDestroy(): Promise<void> {
    const giveUp = sleep(LAST_FLUSH_MS, undefined, { ref: false }).then(() => {
      throw new Error('Postgres did not answer in time.');
    });
    await Promise.race([this.flush(), giveUp]).catch((err: unknown) =>
      log.warn({ err }, 'Stopping without storing the last monitoring counts'),
    );
  }

  private async storeWaiting(): Promise<void> {
    const { tallies, predictions } = this.recorders;
    if (this.unconfirmed) await this.store(this.unconfirmed);
    const batches = Math.max(tallies.size / TALLIES_IN_BATCH, predictions.size / PREDICTIONS_IN_BATCH);
    for (let batch = 0; batch < batches; batch++) {
      await this.store({
        writer: this.writer,
        sequence: ++this.sequence,
        tallies: talliesToJson(tallies.take(TALLIES_IN_BATCH)),
        predictions: predictionsToJson(predictions.take(PREDICTIONS_IN_BATCH)),
      });
    }
  }

  private async store(batch: Batch): Promise<void> {
    this.unconfirmed = batch;
    await storeBatch(this.database, batch);
    this.unconfirmed = undefined;
  }
}
