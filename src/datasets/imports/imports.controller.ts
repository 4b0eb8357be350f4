import { Body, Controller, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiAcceptedResponse, ApiOperation, ApiParam, ApiTags } from '@nestjs/swagger';
import { ApiPageOf, type Page, PageQuery } from '../../platform/http/common.dto.js';
import { Allow } from '../../platform/http/route-options.js';
import { DatasetDto, toDatasetDto } from '../dataset.dto.js';
import { pageOfConnections } from './connections.js';
import { ConnectionDto, ImportRequestDto } from './imports.dto.js';
import { ImportsService } from './imports.service.js';

const FOLLOW = 'Follow it with GET /datasets/{name}@{version}?wait=60.';

@ApiTags('Datasets')
@Controller()
export class ImportsController {
  constructor(private readonly imports: ImportsService) {}

  @Post('datasets/imports')
  @HttpCode(202)
  @Allow('analyst')
  @ApiOperation({ summary: 'Import from Postgres or BigQuery, or derive a dataset by SQL', description: FOLLOW })
  @ApiAcceptedResponse({ type: DatasetDto })
  async create(@Body() { name, source }: ImportRequestDto): Promise<DatasetDto> {
    return toDatasetDto(await this.imports.beginPosted(name, source));
  }

  @Post('datasets/:name/refresh')
  @HttpCode(202)
  @Allow('analyst')
  @ApiOperation({ summary: "Import a dataset's source again, as a new version", description: FOLLOW })
  @ApiParam({ name: 'name', example: 'early-bookings' })
  @ApiAcceptedResponse({ type: DatasetDto })
  async refresh(@Param('name') name: string): Promise<DatasetDto> {
    return toDatasetDto(await this.imports.refresh(name));
  }

  @Get('connections')
  @Allow('analyst')
  @ApiOperation({ summary: 'List the connections that imports can use' })
  @ApiPageOf(ConnectionDto)
  connections(@Query() page: PageQuery): Page<ConnectionDto> {
    return pageOfConnections(page);
  }
}
