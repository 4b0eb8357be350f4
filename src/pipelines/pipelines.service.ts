import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/wording.js';
import type { PipelineDefinition } from '../ml/pipeline/definition.js';
import { isForeignKeyViolation } from '../platform/database/database-errors.js';
import type { Page, PageQuery } from '../platform/http/common.dto.js';
import type { JsonBody } from '../platform/http/json-body.js';
import { explainAbsence, nextVersion, parseDeletion, parseRef } from '../platform/refs.js';
import { Pipeline } from './pipeline.entity.js';
import { readDefinition } from './read-definition.js';

export type PipelineView = Omit<PipelineDefinition, 'split'> &
  Partial<Pick<PipelineDefinition, 'split'>> & { version: number; createdAt: string };

/** A view can be posted again, and a pipeline with a timeline may not name a split. */
function viewOf({ definition: { name, ...rest }, version, createdAt }: Pipeline): PipelineView {
  return { name, version, createdAt: createdAt.toISOString(), ...rest, ...(rest.timeline && { split: undefined }) };
}

@Injectable()
export class PipelinesService {
  constructor(@InjectRepository(Pipeline) private readonly pipelines: Repository<Pipeline>) {}

  async create(body: JsonBody | undefined): Promise<PipelineView> {
    const { definition, json } = await readDefinition(body);
    const { name } = definition;
    return this.pipelines.manager.transaction(async (manager) => {
      const version = await nextVersion(manager, 'pipeline', name);
      // Plain SQL, because TypeORM's copy of an entity would lose a map's `__proto__` key.
      const [{ id, createdAt }] = await manager.query<Pipeline[]>(
        `INSERT INTO presage.pipelines (name, version, definition) VALUES ($1, $2, $3)
         RETURNING id, created_at AS "createdAt"`,
        [name, version, json],
      );
      return viewOf({ id, name, version, definition, createdAt });
    });
  }

  async list({ limit, offset }: PageQuery): Promise<Page<PipelineView>> {
    const order = { name: 'ASC', version: 'DESC' } as const;
    const found = limit === 0 ? [] : await this.pipelines.find({ order, take: limit, skip: offset });
    return { items: found.map(viewOf), total: await this.pipelines.count() };
  }

  async describe(ref: string): Promise<PipelineView> {
    return viewOf(await this.resolve(ref));
  }

  async resolve(ref: string): Promise<Pipeline> {
    const pipeline = await this.pipelines.findOne({ where: parseRef('pipeline', ref), order: { version: 'DESC' } });
    if (!pipeline) throw await explainAbsence(this.pipelines.manager, 'pipeline', ref);
    return pipeline;
  }

  async delete(ref: string, all: boolean): Promise<void> {
    const { affected } = await this.pipelines.delete(parseDeletion('pipeline', ref, all)).catch((error: unknown) => {
      if (!isForeignKeyViolation(error)) throw error;
      const message = `A queued or running run uses the pipeline ${quote(ref)}. Wait for it, or cancel it.`;
      throw new Refusal('pipelineInUse', message, { kind: 'conflict' });
    });
    if (!affected) throw await explainAbsence(this.pipelines.manager, 'pipeline', ref);
  }
}
