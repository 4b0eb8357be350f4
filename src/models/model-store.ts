import { Injectable } from '@nestjs/common';
import { randomUUID } from 'node:crypto';
import { DataSource, type EntityManager, In } from 'typeorm';
import { Refusal } from '../common/refusal.js';
import { decodeModel } from '../ml/formats/model-file.js';
import type { Model } from '../ml/scoring/model.js';
import { Blobs } from '../platform/database/blobs.js';
import { Notifications } from '../platform/database/notifications.js';
import { lockName, nextVersion, notFound, parseDeletion, parseRef } from '../platform/refs.js';
import { AliasMove, ModelAlias, PRODUCTION } from './alias.entity.js';
import { ModelVersion } from './model-version.entity.js';
import type { PackedModel } from './packed-model.js';

export const MODELS_TOPIC = 'models';

export type NewVersion = PackedModel &
  Pick<ModelVersion, 'name' | 'origin'> &
  Partial<Pick<ModelVersion, 'metrics' | 'runId' | 'pipeline' | 'dataset'>>;

/** The registry's versions and their files. */
@Injectable()
export class ModelStore {
  constructor(
    private readonly dataSource: DataSource,
    private readonly blobs: Blobs,
    private readonly notifications: Notifications,
  ) {}

  /** The name stays locked until the caller's transaction ends, so its aliases cannot move meanwhile. */
  async register(manager: EntityManager, { path, ...details }: NewVersion): Promise<ModelVersion> {
    const fileId = await this.blobs.putFile(manager, path);
    const version = await nextVersion(manager, 'model', details.name);
    const lineage = { metrics: null, runId: null, fingerprintsId: null, pipeline: null, dataset: null };
    const row = { ...lineage, ...details, id: randomUUID(), version, fileId, createdAt: new Date() };
    // The query builder's types cannot follow JSON columns.
    await manager.insert<object>(ModelVersion, row);
    return row;
  }

  async findByAlias(name: string, alias: string, manager = this.dataSource.manager): Promise<ModelVersion | null> {
    const target = await manager.findOneBy(ModelAlias, { name, alias });
    return target && manager.findOneBy(ModelVersion, { name, version: target.version });
  }

  async resolve(ref: string, manager = this.dataSource.manager): Promise<ModelVersion> {
    const { name, version, alias = PRODUCTION } = parseRef('model', ref);
    const found = await (version === undefined
      ? this.findByAlias(name, alias, manager)
      : manager.findOneBy(ModelVersion, { name, version }));
    if (found) return found;
    const newest = await this.newestVersion(name, manager);
    const advice = version === undefined ? `No version has the alias "${alias}"; the` : 'The';
    throw notFound('model', ref, ` ${advice} newest is ${name}@${newest}.`);
  }

  /** Refuses a name that has no version. */
  async newestVersion(name: string, manager = this.dataSource.manager): Promise<number> {
    const newest = parseRef('model', name).name === name && (await manager.maximum(ModelVersion, 'version', { name }));
    if (!newest) throw notFound('model', name, ' GET /models lists them.');
    return newest;
  }

  async load({ name, version, fileId }: Pick<ModelVersion, 'name' | 'version' | 'fileId'>): Promise<Model> {
    try {
      return decodeModel(await this.blobs.read(fileId));
    } catch (error) {
      if (!(error instanceof Refusal) || error.details.kind === 'notFound') throw error;
      throw new Refusal('modelDamaged', `${name}@${version} cannot be loaded. ${error.message}`, { kind: 'conflict' });
    }
  }

  /** For a child process to decode. */
  localFile({ fileId }: ModelVersion): Promise<string> {
    return this.blobs.localFile(fileId);
  }

  async remove(ref: string, all: boolean): Promise<void> {
    const { name, version } = parseDeletion('model', ref, all);
    await this.dataSource.transaction(async (manager) => {
      await lockName(manager, 'model', name);
      const doomed = await manager.findBy(ModelVersion, version === undefined ? { name } : { name, version });
      if (doomed.length === 0) throw notFound('model', ref);
      if (version === undefined) {
        await manager.delete(ModelAlias, { name });
        await manager.delete(AliasMove, { name });
      } else {
        await refuseIfAliased(manager, name, version);
      }
      await manager.delete(ModelVersion, { id: In(doomed.map(({ id }) => id)) });
      await this.blobs.remove(
        manager,
        doomed.flatMap(({ fileId, fingerprintsId }) => (fingerprintsId ? [fileId, fingerprintsId] : fileId)),
      );
      await this.notifications.publish(MODELS_TOPIC, name, manager);
    });
  }
}

async function refuseIfAliased(manager: EntityManager, name: string, version: number): Promise<void> {
  const held = await manager.findOneBy(ModelAlias, { name, version });
  if (!held) return;
  const message = `${name}@${version} has the alias "${held.alias}". Move or delete the alias first.`;
  throw new Refusal('versionHasAlias', message, { kind: 'conflict' });
}
