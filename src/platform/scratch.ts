import { mkdir, mkdtemp, readdir, readlink, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { isRunning } from './processes.js';
import { settings } from './settings/settings.js';

const scratchRoot = (): string => join(settings().dataDir, 'scratch');

/** Containers may share a data folder, and a process id means something only in its own. */
async function processSpace(): Promise<string> {
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  return `${hostname()}${namespace}`.replace(/\W/g, '');
}

/** Lends a private folder on the data disk. */
export async function withScratch<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  await mkdir(scratchRoot(), { recursive: true, mode: 0o700 });
  const folder = await mkdtemp(join(scratchRoot(), `${await processSpace()}-${process.pid}-`));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Removes what killed processes left. Call it before this process makes any folder. */
export async function sweepScratch(): Promise<void> {
  const ownSpace = await processSpace();
  for (const name of await readdir(scratchRoot()).catch(() => [])) {
    const [space, pid] = name.split('-');
    const isAbandoned = space === ownSpace && (Number(pid) === process.pid || !isRunning(Number(pid)));
    if (isAbandoned) await rm(join(scratchRoot(), name), { recursive: true, force: true });
  }
}
