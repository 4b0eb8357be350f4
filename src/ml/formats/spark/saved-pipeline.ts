import type { DuckDBConnection } from '@duckdb/node-api';
import { readFile, stat } from 'node:fs/promises';
import { z } from 'zod';
import { quote } from '../../../common/wording.js';
import type { ModelFiles } from './model-files.js';
import { damagedModel, oversizedModel, unsupportedModel } from './refusals.js';
import { metadataSchema, partsIn, SavedStage } from './saved-stage.js';

const MOST_STAGES = 2_000;
const MOST_METADATA_BYTES = 2 ** 24;
const METADATA_FILE = /^(.*\/|)metadata\/[^/]+$/;
const SEARCHES = ['CrossValidatorModel', 'TrainValidationSplitModel'];

/** The model may lie at the top of the zip or inside any folders. */
function findRoot(files: ModelFiles): string {
  const folders = [...files.keys()].flatMap((name) => METADATA_FILE.exec(name)?.[1] ?? []);
  if (folders.length === 0) throw damagedModel('it has no metadata folder');
  const root = folders.reduce((shortest, folder) => (folder.length < shortest.length ? folder : shortest));
  if (folders.every((folder) => folder.startsWith(root))) return root;
  throw damagedModel('it holds several models, or stages without their pipeline');
}

async function readMetadata(files: ModelFiles, folder: string): Promise<z.output<typeof metadataSchema>> {
  for (const path of partsIn(files, `${folder}metadata/`)) {
    const { size } = await stat(path);
    if (size === 0) continue;
    if (size > MOST_METADATA_BYTES) throw oversizedModel('16 MiB of metadata in a stage');
    const text = await readFile(path, 'utf8');
    try {
      return metadataSchema.parse(JSON.parse(text));
    } catch {
      break;
    }
  }
  throw damagedModel(`${quote(`${folder}metadata`)} is missing or damaged`);
}

/** The folders of the stages that a pipeline or a search holds; undefined for any other class. */
function innerFolders(stage: SavedStage): string[] | undefined {
  if (SEARCHES.includes(stage.className)) return [`${stage.folder}bestModel/`];
  if (stage.className !== 'PipelineModel') return undefined;
  const { stageUids } = stage.params({ stageUids: z.array(z.string()) });
  const digits = String(stageUids.length).length;
  return stageUids.map((uid, index) => `${stage.folder}stages/${String(index).padStart(digits, '0')}_${uid}/`);
}

/** Every stage in order, with nested pipelines flattened and each search replaced by its best model. */
export async function readStages(files: ModelFiles, database: DuckDBConnection): Promise<SavedStage[]> {
  let count = 0;
  async function read(folder: string): Promise<SavedStage[]> {
    if (++count > MOST_STAGES) throw oversizedModel('2,000 stages');
    const stage = new SavedStage(await readMetadata(files, folder), folder, files, database);
    const { sparkVersion } = stage.metadata;
    if (parseInt(sparkVersion) < 3) {
      throw unsupportedModel(`Spark ${quote(sparkVersion)} saved this model. Load and save it with Spark 3 or later.`);
    }
    const folders = innerFolders(stage);
    if (!folders) return [stage];
    const stages: SavedStage[] = [];
    for (const inner of folders) stages.push(...(await read(inner)));
    return stages;
  }
  return read(findRoot(files));
}
