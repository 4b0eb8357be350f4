import { join, resolve } from 'node:path';

const folder = process.env.PRESAGE_TEST_DATA;

/** Like `describe`, for tests that need the public datasets. */
export function describeWithData(name: string, tests: () => void) {
  if (folder) return describe(name, tests);
  process.stderr.write(`Skipped without PRESAGE_TEST_DATA: ${name}\n`);
  describe.skip(name, tests);
}

export const dataFile = (name: string) => resolve(folder ?? '', name);

/** The reference pipelines lie in a folder beside the datasets. */
export const pipelineFile = (name: string) => dataFile(join('..', 'pipelines', `${name}.json`));
