import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiProperty, ApiTags } from '@nestjs/swagger';
import { Refusal } from '../common/refusal.js';
import { LoadedModels } from '../models/loaded-models.js';
import { Notifications } from '../platform/database/notifications.js';
import { Open } from '../platform/http/route-options.js';
import { stopping } from '../platform/lifecycle.js';

class HealthDto {
  @ApiProperty({ enum: ['ok'] })
  status!: 'ok';
}

class ReadinessDto extends HealthDto {
  @ApiProperty({ enum: ['up', 'down'], description: 'Loaded models are served either way.' })
  database!: 'up' | 'down';

  @ApiProperty({ type: 'integer', description: 'Versions that could not be loaded. The log names them.' })
  damagedModels!: number;
}

@ApiTags('Health')
@Controller('health')
export class HealthController {
  constructor(
    private readonly loaded: LoadedModels,
    private readonly notifications: Notifications,
  ) {}

  @Get('live')
  @Open()
  @ApiOperation({ summary: 'Whether the process answers' })
  @ApiOkResponse({ type: HealthDto })
  live(): HealthDto {
    return { status: 'ok' };
  }

  @Get('ready')
  @Open()
  @ApiOperation({ summary: 'Whether every production model is loaded' })
  @ApiOkResponse({ type: ReadinessDto })
  ready(): ReadinessDto {
    if (stopping.aborted) throw new Refusal('stopping', 'The service is stopping.', { kind: 'unavailable' });
    if (!this.loaded.ready) throw new Refusal('notReady', 'The models are still loading.', { kind: 'unavailable' });
    return {
      status: 'ok',
      database: this.notifications.connected ? 'up' : 'down',
      damagedModels: this.loaded.damagedCount,
    };
  }
}
