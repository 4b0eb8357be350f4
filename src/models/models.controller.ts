import { Controller, Delete, Get, HttpCode, Param, Query } from '@nestjs/common';
import { ApiNoContentResponse, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { CalledBy } from '../platform/http/caller.js';
import { ApiPageOf, ApiRef, DeleteQuery, type Page, PageQuery } from '../platform/http/common.dto.js';
import { Allow, type Caller } from '../platform/http/route-options.js';
import { ApiModelName, ApiModelRef } from './api-params.js';
import { ModelDto } from './models.dto.js';
import { ModelsService } from './models.service.js';

@ApiTags('Models')
@Controller('models')
export class ModelsController {
  constructor(private readonly models: ModelsService) {}

  @Get()
  @Allow('predict', 'monitor', 'analyst')
  @ApiOperation({ summary: 'List models', description: 'The production version of each, or else its newest.' })
  @ApiPageOf(ModelDto)
  list(@Query() page: PageQuery, @CalledBy() caller: Caller): Promise<Page<ModelDto>> {
    return this.models.list(page, caller);
  }

  @Get(':ref')
  @Allow('predict', 'monitor', 'analyst')
  @ApiOperation({ summary: 'Read a model: its inputs, an example request, its metrics and lineage' })
  @ApiModelRef()
  @ApiOkResponse({ type: ModelDto })
  get(@Param('ref') ref: string, @CalledBy() caller: Caller): Promise<ModelDto> {
    return this.models.get(ref, caller);
  }

  @Get(':name/versions')
  @Allow('predict', 'monitor', 'analyst')
  @ApiOperation({ summary: "List a model's versions, newest first" })
  @ApiModelName()
  @ApiPageOf(ModelDto)
  versions(@Param('name') name: string, @Query() page: PageQuery, @CalledBy() caller: Caller): Promise<Page<ModelDto>> {
    return this.models.versions(name, page, caller);
  }

  @Delete(':ref')
  @HttpCode(204)
  @Allow('analyst')
  @ApiOperation({ summary: 'Delete a version that has no alias, or a whole model' })
  @ApiRef('cancellations@2', 'name@version, or a name with all=true.')
  @ApiNoContentResponse()
  remove(@Param('ref') ref: string, @Query() { all }: DeleteQuery): Promise<void> {
    return this.models.remove(ref, all);
  }
}
