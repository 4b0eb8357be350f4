import { Injectable } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { Refusal } from '../common/refusal.js';
import { LoadedModels } from '../models/loaded-models.js';
import { Notifications } from '../platform/database/notifications.js';
import { stopping } from '../platform/lifecycle.js';

export class HealthDto {
  @ApiProperty({ enum: ['ok'] })
  status!: 'ok';
}

export class ReadinessDto extends HealthDto {
  @ApiProperty({ enum: ['up', 'down'], description: 'Loaded models are served either way.' })
  database!: 'up' | 'down';

  @ApiProperty({ type: 'integer', description: 'Versions that could not be loaded. The log names them.' })
  damagedModels!: number;
}

@Injectable()
export class Health {
  constructor(
    private readonly loaded: LoadedModels,
    private readonly notifications: Notifications,
  ) {}

  /** Answers from memory, or refuses with 503. */
  readiness(): ReadinessDto {
    if (stopping.aborted) throw new Refusal('stopping', 'The service is stopping.', { kind: 'unavailable' });
    if (!this.loaded.ready) throw new Refusal('notReady', 'The models are still loading.', { kind: 'unavailable' });
    return {
      status: 'ok',
      database: this.notifications.connected ? 'up' : 'down',
      damagedModels: this.loaded.damagedCount,
    };
  }
}
