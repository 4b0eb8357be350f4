import { Controller, Get, Param, Post, Query, Req, type StreamableFile } from '@nestjs/common';
import {
  ApiBody,
  ApiConsumes,
  ApiCreatedResponse,
  ApiOkResponse,
  ApiOperation,
  ApiParam,
  ApiQuery,
  ApiTags,
} from '@nestjs/swagger';
import type { FastifyRequest } from 'fastify';
import { Allow, StreamedBody } from '../../platform/http/route-options.js';
import { ApiModelRef } from '../api-params.js';
import { ModelDto } from '../models.dto.js';
import { ModelsService } from '../models.service.js';
import { ExportModelQuery, ImportModelOptions } from './exchange.dto.js';
import { ExchangeService } from './exchange.service.js';

const FILE_SCHEMA = { type: 'string', format: 'binary' };

@ApiTags('Models')
@Controller('models')
export class ExchangeController {
  constructor(
    private readonly exchange: ExchangeService,
    private readonly models: ModelsService,
  ) {}

  @Post(':name/import')
  @Allow('analyst')
  @StreamedBody()
  @ApiOperation({
    summary: 'Import an ONNX or Spark model',
    description: 'The file is the body, or a multipart field.',
  })
  @ApiParam({ name: 'name', example: 'imported' })
  @ApiQuery({ type: ImportModelOptions })
  @ApiConsumes('application/octet-stream')
  @ApiBody({ schema: FILE_SCHEMA })
  @ApiCreatedResponse({ type: ModelDto })
  async import(@Param('name') name: string, @Req() request: FastifyRequest): Promise<ModelDto> {
    return this.models.describe(await this.exchange.import(name, request), request.caller);
  }

  @Get(':ref/export')
  @Allow('analyst')
  @ApiOperation({ summary: 'Export the fitted pipeline as ONNX: raw columns in, scores out' })
  @ApiModelRef()
  @ApiOkResponse({ content: { 'application/octet-stream': { schema: FILE_SCHEMA } } })
  export(@Param('ref') ref: string, @Query() _query: ExportModelQuery): Promise<StreamableFile> {
    return this.exchange.export(ref);
  }
}
