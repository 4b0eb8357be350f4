import { Injectable } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { Refusal } from '../common/refusal.js';
import { LoadedModels } from '../models/loaded-models.js';
import { Notifications } from '../platform/database/notifications.js';
import { hasRoom } from '../platform/disk-space.js';
import { stopping } from '../platform/lifecycle.js';
import { Queues } from '../platform/queues.js';

export class HealthDto {
  @ApiProperty({ enum: ['ok'] })
  status!: 'ok';
}

export class ReadinessDto extends HealthDto {
  @ApiProperty({ enum: ['up', 'down'], description: 'Loaded models are served either way.' })
  database!: 'up' | 'down';

  @ApiProperty({ enum: ['up', 'down'], description: 'While it is down, work starts a few seconds late.' })
  queue!: 'up' | 'down';

  @ApiProperty({ enum: ['ok', 'full'], description: 'While the data folder is full, new data is refused.' })
  disk!: 'ok' | 'full';

  @ApiProperty({ type: 'integer', description: 'Versions that could not be loaded. The log names them.' })
  damagedModels!: number;
}

@Injectable()
export class Health {
  constructor(
    private readonly loaded: LoadedModels,
    private readonly notifications: Notifications,
    private readonly queues: Queues,
  ) {}

  /** Answers from memory, or refuses with 503. */
  readiness(): ReadinessDto {
    if (stopping.aborted) throw new Refusal('stopping', 'The service is stopping.', { kind: 'unavailable' });
    if (!this.loaded.ready) throw new Refusal('notReady', 'The models are still loading.', { kind: 'unavailable' });
    return {
      status: 'ok',
      database: this.notifications.connected ? 'up' : 'down',
      queue: this.queues.reachable ? 'up' : 'down',
      disk: hasRoom() ? 'ok' : 'full',
      damagedModels: this.loaded.damagedCount,
    };
  }
}
