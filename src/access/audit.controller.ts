import { Controller, Get, Query } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import { ApiPageOf, type Page, PageQuery } from '../platform/http/common.dto.js';
import { Allow } from '../platform/http/route-options.js';
import { AuditEntryDto } from './audit.dto.js';
import { AuditService } from './audit.service.js';

@ApiTags('Keys')
@Controller('audit')
export class AuditController {
  constructor(private readonly audit: AuditService) {}

  @Get()
  @Allow('admin')
  @ApiOperation({ summary: 'List who changed what, newest first' })
  @ApiPageOf(AuditEntryDto)
  list(@Query() page: PageQuery): Promise<Page<AuditEntryDto>> {
    return this.audit.list(page);
  }
}
