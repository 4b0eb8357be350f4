import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { type EntityManager, Repository } from 'typeorm';
import { type Notice, Refusal } from '../common/refusal.js';
import { quote } from '../common/wording.js';
import { Blobs } from '../platform/database/blobs.js';
import { isForeignKeyViolation } from '../platform/database/database-errors.js';
import { Notifications } from '../platform/database/notifications.js';
import type { Page, PageQuery } from '../platform/http/common.dto.js';
import { log } from '../platform/log.js';
import { explainAbsence, nextVersion, parseDeletion, parseRef } from '../platform/refs.js';
import { Dataset, type DatasetSource } from './dataset.entity.js';
import type { LoadedFile } from './load-file.js';
import type { StoredTable } from './stored-table.js';

export const DATASETS_TOPIC = 'datasets';
const NEWEST_FIRST = { version: 'DESC' } as const;

/** What makes a version ready. An external dataset has no `path`. */
export type DatasetContent = Pick<LoadedFile, 'rows' | 'columns'> & Partial<LoadedFile> & { appendedTo?: number };

export const refOf = ({ name, version }: Pick<Dataset, 'name' | 'version'>): string => `${name}@${version}`;

function notReady(dataset: Dataset): Refusal {
  const state = dataset.error
    ? `failed to import: ${dataset.error.message}`
    : `is still importing. Wait for it with GET /datasets/${refOf(dataset)}?wait=60.`;
  return new Refusal('datasetNotReady', `The dataset ${refOf(dataset)} ${state}`, { kind: 'conflict' });
}

@Injectable()
export class DatasetsService {
  constructor(
    @InjectRepository(Dataset) private readonly datasets: Repository<Dataset>,
    private readonly blobs: Blobs,
    private readonly notifications: Notifications,
  ) {}

  async list({ limit, offset }: PageQuery): Promise<Page<Dataset>> {
    const order = { name: 'ASC', ...NEWEST_FIRST } as const;
    const items = limit === 0 ? [] : await this.datasets.find({ order, take: limit, skip: offset });
    return { items, total: await this.datasets.count() };
  }

  /** A version of any status. A bare name is the newest ready one, if there is one. */
  async find(ref: string): Promise<Dataset> {
    const where = { ...parseRef('dataset', ref), status: 'ready' } as const;
    return (await this.datasets.findOne({ where, order: NEWEST_FIRST })) ?? this.findNewest(ref);
  }

  /** A ready version. */
  async resolve(ref: string): Promise<Dataset> {
    const dataset = await this.find(ref);
    if (dataset.status !== 'ready') throw notReady(dataset);
    return dataset;
  }

  /** Whoever waits on a bare name is waiting for its newest version, ready or not. */
  async waitFor(ref: string, seconds: number): Promise<Dataset> {
    if (seconds === 0) return this.find(ref);
    const dataset = await this.findNewest(ref);
    const load = (): Promise<Dataset> => this.findNewest(refOf(dataset));
    return this.notifications.waitFor(
      { topic: DATASETS_TOPIC, key: dataset.id, seconds },
      load,
      ({ status }) => status !== 'importing',
    );
  }

  /** The path of its Parquet file, which must not be changed. */
  localFile(dataset: Dataset): Promise<string> {
    if (dataset.fileId !== null) return this.blobs.localFile(dataset.fileId);
    const message = `The dataset ${refOf(dataset)} is external: only runs with the engine "spark" can read its rows.`;
    return Promise.reject(new Refusal('externalDataset', message));
  }

  async storedTable(dataset: Dataset): Promise<StoredTable> {
    return { path: await this.localFile(dataset), rows: dataset.rows, columns: dataset.columns };
  }

  /** Takes the name's next version, as `importing`. The name stays locked until the transaction ends. */
  async begin(manager: EntityManager, name: string, source: DatasetSource | null): Promise<Dataset> {
    const version = await nextVersion(manager, 'dataset', name);
    const insert = `INSERT INTO presage.datasets (name, version, status, source) VALUES ($1, $2, 'importing', $3)`;
    await manager.query(insert, [name, version, source && JSON.stringify(source)]);
    return manager.findOneByOrFail(Dataset, { name, version });
  }

  /** Stores the content, unless the version has been deleted or has ended. */
  async complete(manager: EntityManager, id: string, content: DatasetContent): Promise<void> {
    const { path, rows, columns, warnings = [], skipped = [], detected, appendedTo = null } = content;
    const where = { id, status: 'importing' } as const;
    if (!(await manager.findOne(Dataset, { where, lock: { mode: 'for_no_key_update' } }))) return;
    const fileId = path === undefined ? null : await this.blobs.putFile(manager, path);
    const account = { warnings, skipped, detected: detected?.format ? detected : null, appendedTo };
    await manager.update(Dataset, where, { status: 'ready', rows, columns, fileId, ...account });
    await this.notifications.publish(DATASETS_TOPIC, id, manager);
  }

  /** After `complete` has committed: saves fetching the file again, by moving it into the local cache. */
  async keepLocalFile({ fileId }: Dataset, path: string): Promise<void> {
    if (fileId === null) return;
    await this.blobs
      .keepLocalFile(fileId, path)
      .catch((err: unknown) => log.debug({ err }, 'A new file was not cached'));
  }

  async fail(manager: EntityManager, id: string, error: Notice): Promise<void> {
    await manager.update(Dataset, { id, status: 'importing' }, { status: 'failed', error });
    await this.notifications.publish(DATASETS_TOPIC, id, manager);
  }

  async delete(ref: string, all: boolean): Promise<void> {
    const { name, version } = parseDeletion('dataset', ref, all);
    const deleted = await this.datasets.manager
      .transaction((manager) => this.deleteVersions(manager, name, version))
      .catch((error: unknown) => {
        if (!isForeignKeyViolation(error)) throw error;
        const message = `A run or an import that has not ended uses the dataset ${quote(ref)}. Wait for it, or cancel it.`;
        throw new Refusal('datasetInUse', message, { kind: 'conflict' });
      });
    if (deleted === 0) throw await explainAbsence(this.datasets.manager, 'dataset', ref);
  }

  private async deleteVersions(manager: EntityManager, name: string, version?: number): Promise<number> {
    const [rows] = await manager.query<[Pick<Dataset, 'id' | 'fileId'>[]]>(
      `DELETE FROM presage.datasets WHERE name = $1 AND version = coalesce($2, version) RETURNING id, file_id AS "fileId"`,
      [name, version],
    );
    await this.blobs.remove(
      manager,
      rows.flatMap(({ fileId }) => fileId ?? []),
    );
    for (const { id } of rows) await this.notifications.publish(DATASETS_TOPIC, id, manager);
    return rows.length;
  }

  private async findNewest(ref: string): Promise<Dataset> {
    const dataset = await this.datasets.findOne({ where: parseRef('dataset', ref), order: NEWEST_FIRST });
    if (!dataset) throw await explainAbsence(this.datasets.manager, 'dataset', ref);
    return dataset;
  }
}
