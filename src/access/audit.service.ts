import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { DataSource } from 'typeorm';
import { recordChange } from '../platform/audit-trail.js';
import type { Page, PageQuery } from '../platform/http/common.dto.js';
import { log } from '../platform/log.js';
import type { AuditEntryDto } from './audit.dto.js';
import { describerOf, type Exchange } from './audited-routes.js';

const CHANGING_METHODS = new Set(['POST', 'PUT', 'PATCH', 'DELETE']);

const NEWEST_FIRST = `
  SELECT at, json_build_object('id', key_id, 'name', key_name) AS key, action, subject, details
  FROM presage.audit_trail ORDER BY id DESC LIMIT $1 OFFSET $2`;

/** Records each request that changed something, before it is answered. */
@Injectable()
export class AuditService implements OnModuleInit {
  constructor(
    private readonly dataSource: DataSource,
    private readonly adapterHost: HttpAdapterHost,
  ) {}

  onModuleInit(): void {
    this.adapterHost.httpAdapter?.getInstance<FastifyInstance>().addHook('onSend', (request, reply, payload, done) => {
      if (!CHANGING_METHODS.has(request.method) || reply.statusCode >= 300 || request.routeOptions.config.scores)
        done();
      else {
        // The change has been made, so its caller is told so even if it could not be recorded.
        void this.record(request, payload)
          .catch((err: unknown) => log.error({ err }, 'A change is missing from the audit trail'))
          .then(() => done());
      }
    });
  }

  async list({ limit, offset }: PageQuery): Promise<Page<AuditEntryDto>> {
    const items = await this.dataSource.query<AuditEntryDto[]>(NEWEST_FIRST, [limit, offset]);
    const [{ count }] = await this.dataSource.query<{ count: number }[]>('SELECT count(*) FROM presage.audit_trail');
    return { items: items.map((item) => ({ ...item, details: item.details ?? undefined })), total: count };
  }

  private async record({ method, routeOptions, params, caller }: FastifyRequest, payload: unknown): Promise<void> {
    const describe = describerOf(method, routeOptions.url ?? '');
    if (!describe) return;
    const answer: unknown = typeof payload === 'string' && payload.startsWith('{') ? JSON.parse(payload) : {};
    const change = describe({ params, answer } as Exchange);
    log.info({ key: { id: caller.id, name: caller.name }, ...change }, 'A change was made');
    await recordChange(this.dataSource.manager, caller, change);
  }
}
