import { Body, Controller, Delete, Get, HttpCode, Param, Put, Query } from '@nestjs/common';
import { ApiBody, ApiNoContentResponse, ApiOkResponse, ApiOperation, ApiParam, ApiTags } from '@nestjs/swagger';
import { ApiPageOf, type Page, PageQuery } from '../platform/http/common.dto.js';
import { Allow } from '../platform/http/route-options.js';
import { ScheduleDto, ScheduleRequest } from './schedule.dto.js';
import { SchedulesService } from './schedules.service.js';

const WEEKLY = {
  summary: 'Retrain on Mondays at 03:00, and promote if better',
  value: {
    cron: '0 3 * * 1',
    timezone: 'Europe/Lisbon',
    run: { pipeline: 'cancellations', dataset: 'synthetic-bookings' },
  },
};

const ApiScheduleName = (): MethodDecorator => ApiParam({ name: 'name', example: 'weekly-cancellations' });

@ApiTags('Schedules')
@Controller('schedules')
export class SchedulesController {
  constructor(private readonly schedules: SchedulesService) {}

  @Get()
  @Allow('analyst')
  @ApiOperation({ summary: 'List schedules' })
  @ApiPageOf(ScheduleDto)
  list(@Query() query: PageQuery): Promise<Page<ScheduleDto>> {
    return this.schedules.list(query);
  }

  @Get(':name')
  @Allow('analyst')
  @ApiOperation({ summary: 'Read a schedule' })
  @ApiScheduleName()
  @ApiOkResponse({ type: ScheduleDto })
  get(@Param('name') name: string): Promise<ScheduleDto> {
    return this.schedules.get(name);
  }

  @Put(':name')
  @Allow('analyst')
  @ApiOperation({ summary: 'Create or replace a schedule' })
  @ApiScheduleName()
  @ApiBody({ type: ScheduleRequest, examples: { weekly: WEEKLY } })
  @ApiOkResponse({ type: ScheduleDto })
  put(@Param('name') name: string, @Body() request: ScheduleRequest): Promise<ScheduleDto> {
    return this.schedules.put(name, request);
  }

  @Delete(':name')
  @HttpCode(204)
  @Allow('analyst')
  @ApiOperation({ summary: 'Delete a schedule; a run that it has started goes on' })
  @ApiScheduleName()
  @ApiNoContentResponse()
  remove(@Param('name') name: string): Promise<void> {
    return this.schedules.remove(name);
  }
}
