import { Body, Controller, Delete, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiCreatedResponse, ApiNoContentResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { ApiPageOf, type Page, PageQuery } from '../platform/http/common.dto.js';
import { Allow } from '../platform/http/route-options.js';
import { CreateKeyDto, KeyDto, NewKeyDto } from './keys.dto.js';
import { KeysService } from './keys.service.js';

@ApiTags('Keys')
@Controller('keys')
export class KeysController {
  constructor(private readonly keys: KeysService) {}

  @Post()
  @Allow('admin')
  @ApiOperation({ summary: 'Make a key', description: 'Keys are checked once PRESAGE_ADMIN_KEY is set.' })
  @ApiCreatedResponse({ type: NewKeyDto })
  create(@Body() body: CreateKeyDto): Promise<NewKeyDto> {
    return this.keys.create(body);
  }

  @Get()
  @Allow('admin')
  @ApiOperation({ summary: 'List keys, without their secrets' })
  @ApiPageOf(KeyDto)
  list(@Query() page: PageQuery): Promise<Page<KeyDto>> {
    return this.keys.list(page);
  }

  @Delete(':id')
  @HttpCode(204)
  @Allow('admin')
  @ApiOperation({ summary: 'Revoke a key on every replica' })
  @ApiNoContentResponse()
  revoke(@Param('id') id: string): Promise<void> {
    return this.keys.revoke(id);
  }
}
