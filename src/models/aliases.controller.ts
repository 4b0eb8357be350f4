import { Body, Controller, Delete, Get, HttpCode, Param, Post, Put, Query } from '@nestjs/common';
import { ApiNoContentResponse, ApiOkResponse, ApiOperation, ApiParam, ApiTags } from '@nestjs/swagger';
import { CalledBy } from '../platform/http/caller.js';
import { ApiPageOf, type Page, PageQuery } from '../platform/http/common.dto.js';
import { Allow, type Caller } from '../platform/http/route-options.js';
import { AliasesService } from './aliases.service.js';
import { ApiModelName } from './api-params.js';
import { AliasMoveDto, ModelDto, SetAliasDto } from './models.dto.js';
import { ModelsService } from './models.service.js';

@ApiTags('Models')
@Controller('models/:name')
export class AliasesController {
  constructor(
    private readonly aliases: AliasesService,
    private readonly models: ModelsService,
  ) {}

  @Put('aliases/:alias')
  @Allow('analyst')
  @ApiOperation({
    summary: 'Point an alias at a version',
    description: 'Moving `production` changes what a bare name serves.',
  })
  @ApiModelName()
  @ApiParam({ name: 'alias', example: 'production' })
  @ApiOkResponse({ type: ModelDto })
  async set(
    @Param('name') name: string,
    @Param('alias') alias: string,
    @Body() { version }: SetAliasDto,
    @CalledBy() caller: Caller,
  ): Promise<ModelDto> {
    return this.models.describe(await this.aliases.set(name, alias, version, caller), caller);
  }

  @Delete('aliases/:alias')
  @HttpCode(204)
  @Allow('analyst')
  @ApiOperation({ summary: 'Remove an alias' })
  @ApiModelName()
  @ApiParam({ name: 'alias', example: 'staging' })
  @ApiNoContentResponse()
  remove(@Param('name') name: string, @Param('alias') alias: string, @CalledBy() caller: Caller): Promise<void> {
    return this.aliases.remove(name, alias, caller);
  }

  @Post('rollback')
  @HttpCode(200)
  @Allow('analyst')
  @ApiOperation({
    summary: 'Go back to the previous production version',
    description: 'Each call goes one step further back.',
  })
  @ApiModelName()
  @ApiOkResponse({ type: ModelDto })
  async rollBack(@Param('name') name: string, @CalledBy() caller: Caller): Promise<ModelDto> {
    return this.models.describe(await this.aliases.rollBack(name, caller), caller);
  }

  @Get('history')
  @Allow('predict', 'monitor', 'analyst')
  @ApiOperation({ summary: 'List who moved which alias when, newest first' })
  @ApiModelName()
  @ApiPageOf(AliasMoveDto)
  history(@Param('name') name: string, @Query() page: PageQuery): Promise<Page<AliasMoveDto>> {
    return this.aliases.history(name, page);
  }
}
