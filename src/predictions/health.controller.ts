import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { Open } from '../platform/http/route-options.js';
import { Health, HealthDto, ReadinessDto } from './health.js';

@ApiTags('Health')
@Controller('health')
export class HealthController {
  constructor(private readonly health: Health) {}

  @Get('live')
  @Open()
  @ApiOperation({ summary: 'Check that the process is alive' })
  @ApiOkResponse({ type: HealthDto })
  live(): HealthDto {
    return { status: 'ok' };
  }

  @Get('ready')
  @Open()
  @ApiOperation({ summary: 'Check that every model with an alias is loaded' })
  @ApiOkResponse({ type: ReadinessDto })
  ready(): ReadinessDto {
    return this.health.readiness();
  }
}
