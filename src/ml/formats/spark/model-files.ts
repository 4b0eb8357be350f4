import { createWriteStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { messageOf, Refusal } from '../../../common/refusal.js';
import { quote } from '../../../common/wording.js';
import { oversizedModel } from './refusals.js';

/** From each file's name within a saved model, such as `metadata/part-00000`, to where it lies on disk. */
export type ModelFiles = ReadonlyMap<string, string>;

const MOST_ENTRIES = 20_000;
const MOST_BYTES = 2 ** 30;
/** Spark keeps everything in part files. The rest are checksums, markers and what archivers add. */
const PART_FILE = /(?:^|\/)part-[^/]*$/;

async function unpackEntry(zip: ZipFile, entry: Entry, path: string): Promise<void> {
  let checksum = 0;
  async function* summed(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const chunk of chunks) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
  }
  await pipeline(await zip.openReadStreamPromise(entry), summed, createWriteStream(path));
  if (checksum !== entry.crc32) throw new Error('a file fails its checksum');
}

async function unpackParts(zip: ZipFile, folder: string): Promise<ModelFiles> {
  if (zip.entryCount > MOST_ENTRIES) throw oversizedModel('20,000 files');
  const files = new Map<string, string>();
  let [count, bytes] = [0, 0];
  for await (const entry of zip.eachEntry()) {
    if (!PART_FILE.test(entry.fileName)) continue;
    // yauzl ends a stream that grows beyond its stated size.
    bytes += entry.uncompressedSize;
    if (bytes > MOST_BYTES) throw oversizedModel('1 GiB of files when unpacked');
    const path = join(folder, String(count++));
    await unpackEntry(zip, entry, path);
    files.set(entry.fileName, path);
  }
  return files;
}

/** Writes the entries as numbered plain files, so neither a name nor a link in the zip can lead out of `folder`. */
export async function unpackZip(zipPath: string, folder: string): Promise<ModelFiles> {
  let zip: ZipFile | undefined;
  try {
    zip = await yauzl.openPromise(zipPath, { autoClose: false });
    return await unpackParts(zip, folder);
  } catch (error) {
    if (error instanceof Refusal || (error as NodeJS.ErrnoException).syscall) throw error;
    const message = `The body must be a zip of a saved Spark PipelineModel, but it cannot be unpacked: ${quote(messageOf(error))}.`;
    throw new Refusal('invalidSparkModel', message);
  } finally {
    zip?.close();
  }
}

export async function listFolder(folder: string): Promise<ModelFiles> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  const named = paths.map((path) => [relative(folder, path).replaceAll(sep, '/'), path] as const);
  return new Map(named.filter(([name]) => PART_FILE.test(name)));
}
