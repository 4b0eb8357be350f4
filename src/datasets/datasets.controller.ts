import { Controller, Delete, Get, HttpCode, Param, Post, Query, Req, Res, type StreamableFile } from '@nestjs/common';
import {
  ApiCreatedResponse,
  ApiExtraModels,
  ApiNoContentResponse,
  ApiOkResponse,
  ApiOperation,
  ApiQuery,
  ApiTags,
  getSchemaPath,
  IntersectionType,
} from '@nestjs/swagger';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApiPageOf, ApiRef, DeleteQuery, type Page, PageQuery, WaitQuery } from '../platform/http/common.dto.js';
import { Allow, StreamedBody } from '../platform/http/route-options.js';
import { ProfileDto, RowsQuery } from './contents.dto.js';
import { ContentsService, PARQUET_TYPE } from './contents.service.js';
import { DatasetDto, toDatasetDto } from './dataset.dto.js';
import { DatasetsService } from './datasets.service.js';
import { UploadFields, UploadFile } from './upload.dto.js';
import { UploadsService } from './uploads.service.js';

class UploadForm extends IntersectionType(UploadFile, UploadFields) {}

const EXAMPLE = 'synthetic-bookings';
const BINARY = { schema: { type: 'string', format: 'binary' } };
const UPLOAD_BODY = {
  required: true,
  content: {
    'multipart/form-data': { schema: { $ref: getSchemaPath(UploadForm) } },
    'application/octet-stream': BINARY,
  },
};
const PAGE_OF_ROWS = {
  type: 'object',
  required: ['items', 'total'],
  properties: {
    items: { type: 'array', items: { type: 'object', additionalProperties: true } },
    total: { type: 'integer' },
  },
};

@ApiTags('Datasets')
@Controller('datasets')
export class DatasetsController {
  constructor(
    private readonly datasets: DatasetsService,
    private readonly uploads: UploadsService,
    private readonly contents: ContentsService,
  ) {}

  @Post()
  @Allow('analyst')
  @StreamedBody()
  @ApiOperation({
    summary: 'Upload a file as a dataset, or as its next version',
    description: 'Leave the options blank to have them detected. With the file as the body, put them in the query.',
    requestBody: UPLOAD_BODY,
  })
  @ApiExtraModels(UploadForm)
  @ApiQuery({
    name: 'name',
    required: false,
    type: String,
    description: 'Give the name here or in the form. Needed when the file is the body.',
  })
  @ApiCreatedResponse({ type: DatasetDto })
  async upload(@Req() request: FastifyRequest, @Res({ passthrough: true }) reply: FastifyReply): Promise<DatasetDto> {
    return toDatasetDto(await this.uploads.upload(request, reply));
  }

  @Get()
  @Allow('analyst')
  @ApiOperation({ summary: 'List every version of every dataset' })
  @ApiPageOf(DatasetDto)
  list(@Query() page: PageQuery): Promise<Page<DatasetDto>> {
    return this.datasets.list(page).then(({ items, total }) => ({ items: items.map(toDatasetDto), total }));
  }

  @Get(':ref')
  @Allow('analyst')
  @ApiOperation({ summary: 'Describe a dataset' })
  @ApiRef(EXAMPLE)
  @ApiOkResponse({ type: DatasetDto })
  async get(@Param('ref') ref: string, @Query() { wait }: WaitQuery): Promise<DatasetDto> {
    return toDatasetDto(await this.datasets.waitFor(ref, wait));
  }

  @Get(':ref/rows')
  @Allow('analyst')
  @ApiOperation({ summary: "Read a dataset's rows, or download it" })
  @ApiRef(EXAMPLE)
  @ApiOkResponse({
    description: 'In the order of the file.',
    content: { 'application/json': { schema: PAGE_OF_ROWS }, 'text/csv': BINARY, [PARQUET_TYPE]: BINARY },
  })
  rows(@Param('ref') ref: string, @Query() query: RowsQuery): Promise<StreamableFile> {
    return this.contents.rows(ref, query);
  }

  @Get(':ref/profile')
  @Allow('analyst')
  @ApiOperation({ summary: 'Statistics, histograms and commonest values of each column' })
  @ApiRef(EXAMPLE)
  @ApiOkResponse({ type: ProfileDto })
  profile(@Param('ref') ref: string): Promise<ProfileDto> {
    return this.contents.profile(ref);
  }

  @Delete(':ref')
  @HttpCode(204)
  @Allow('analyst')
  @ApiOperation({ summary: 'Delete a version, or all of them', description: 'Models made from it keep working.' })
  @ApiRef(`${EXAMPLE}@1`)
  @ApiNoContentResponse()
  delete(@Param('ref') ref: string, @Query() { all }: DeleteQuery): Promise<void> {
    return this.datasets.delete(ref, all);
  }
}
