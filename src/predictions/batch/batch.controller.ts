import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import { ApiAcceptedResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { DatasetDto, toDatasetDto } from '../../datasets/dataset.dto.js';
import { ImportsService } from '../../datasets/imports/imports.service.js';
import { Allow } from '../../platform/http/route-options.js';
import { BatchRequestDto } from './batch.dto.js';
import type { BatchSource } from './batch-source.js';

@ApiTags('Predictions')
@Controller('predict')
export class BatchController {
  constructor(private readonly imports: ImportsService) {}

  @Post('batch')
  @HttpCode(202)
  @Allow('analyst')
  @ApiOperation({
    summary: 'Score a whole dataset into a new one',
    description: 'Follow it with GET /datasets/{name}@{version}?wait=60, and download it from /datasets/{name}/rows.',
  })
  @ApiAcceptedResponse({ type: DatasetDto })
  async score(@Body() { name, ...source }: BatchRequestDto): Promise<DatasetDto> {
    return toDatasetDto(await this.imports.begin<BatchSource>(name, { type: 'predictions', ...source }));
  }
}
