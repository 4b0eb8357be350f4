import { Injectable } from '@nestjs/common';
import { DataSource, In } from 'typeorm';
import type { Page, PageQuery } from '../platform/http/common.dto.js';
import type { Caller } from '../platform/http/route-options.js';
import { ModelAlias, PRODUCTION } from './alias.entity.js';
import { LoadedModels } from './loaded-models.js';
import { ModelStore } from './model-store.js';
import { ModelVersion } from './model-version.entity.js';
import type { ModelDto } from './models.dto.js';

const ONE_VERSION_OF_EACH = `
  SELECT DISTINCT ON (name) id FROM presage.model_versions
  LEFT JOIN (SELECT * FROM presage.model_aliases WHERE alias = '${PRODUCTION}') production USING (name, version)
  WHERE $1::text[] IS NULL OR name = ANY($1)
  ORDER BY name, alias NULLS LAST, version DESC`;

function toDto(stored: ModelVersion, aliases: string[]): ModelDto {
  const { name, version, metrics, origin, runId, pipeline, dataset, createdAt } = stored;
  const { task, label, classes, threshold, inputs, example } = stored.signature;
  return {
    ...{ name, version, aliases, task, label },
    classes: task === 'regression' ? null : classes,
    positiveLabel: task === 'binary' ? classes[1] : null,
    threshold: task === 'binary' ? threshold : null,
    inputs,
    example: { model: aliases.includes(PRODUCTION) ? name : `${name}@${version}`, records: [example] },
    ...{ metrics, origin, run: runId, pipeline, dataset, createdAt },
  };
}

/** The registry as the API shows it. */
@Injectable()
export class ModelsService {
  constructor(
    private readonly dataSource: DataSource,
    private readonly store: ModelStore,
    private readonly loaded: LoadedModels,
  ) {}

  async list({ limit, offset }: PageQuery, { models }: Caller): Promise<Page<ModelDto>> {
    const rows = await this.dataSource.query<{ id: string }[]>(ONE_VERSION_OF_EACH, [models ? [...models] : null]);
    const ids = rows.slice(offset, offset + limit).map(({ id }) => id);
    const versions = await this.dataSource.manager.find(ModelVersion, {
      where: { id: In(ids) },
      order: { name: 'ASC' },
    });
    return { items: await this.describeAll(versions), total: rows.length };
  }

  async versions(name: string, { limit, offset }: PageQuery): Promise<Page<ModelDto>> {
    await this.store.newestVersion(name);
    const all = this.dataSource.getRepository(ModelVersion);
    const page = limit
      ? await all.find({ where: { name }, order: { version: 'DESC' }, take: limit, skip: offset })
      : [];
    return { items: await this.describeAll(page), total: await all.countBy({ name }) };
  }

  async get(ref: string): Promise<ModelDto> {
    return this.describe(await this.store.resolve(ref));
  }

  async remove(ref: string, all: boolean): Promise<void> {
    await this.store.remove(ref, all);
    await this.loaded.catchUp();
  }

  async describe(version: ModelVersion): Promise<ModelDto> {
    return (await this.describeAll([version]))[0];
  }

  private async describeAll(versions: ModelVersion[]): Promise<ModelDto[]> {
    const where = { name: In(versions.map(({ name }) => name)) };
    const aliases = await this.dataSource.manager.find(ModelAlias, { where, order: { alias: 'ASC' } });
    return versions.map((stored) => {
      const own = aliases.filter(({ name, version }) => name === stored.name && version === stored.version);
      return toDto(
        stored,
        own.map(({ alias }) => alias),
      );
    });
  }
}
