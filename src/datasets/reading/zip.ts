import { crc32 } from 'node:zlib';
import { type Entry, openPromise, type ZipFile } from 'yauzl';
import { Refusal } from '../../common/refusal.js';
import type { ReadLimits } from './reading.js';
import { asDamagedFile, checkUnpackedSize, unsupportedFormat } from './refusals.js';

const MOST_ENTRIES = 10_000;
const FOLDER_OR_CLUTTER = /\/$|^__MACOSX\/|(^|\/)(\.DS_Store|Thumbs\.db|desktop\.ini)$/;

export interface Zip {
  names: string[];
  read(name: string): AsyncIterable<Buffer>;
}

async function listFiles(zip: ZipFile, limits: ReadLimits): Promise<Map<string, Entry>> {
  if (zip.entryCount > MOST_ENTRIES) throw new Refusal('severalFiles', 'The zip holds many files. Upload one table.');
  const files = new Map<string, Entry>();
  let unpackedBytes = 0;
  for await (const entry of zip.eachEntry()) {
    if (entry.isEncrypted()) throw unsupportedFormat('a zip with a password');
    // yauzl holds each entry to the size that it declares.
    checkUnpackedSize((unpackedBytes += entry.uncompressedSize), limits);
    if (!FOLDER_OR_CLUTTER.test(entry.fileName)) files.set(entry.fileName, entry);
  }
  return files;
}

async function* readChecked(zip: ZipFile, name: string, entry: Entry | undefined): AsyncIterable<Buffer> {
  if (!entry) throw new Error(`it lacks ${name}`);
  let checksum = 0;
  for await (const chunk of (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new Error(`the checksum of ${name} is wrong`);
}

/** `format` names the file in the refusal that any fault in reading it becomes. */
export async function withZip<Result>(
  { path, format, limits }: { path: string; format: string; limits: ReadLimits },
  work: (zip: Zip) => Promise<Result>,
): Promise<Result> {
  let opened: ZipFile | undefined;
  try {
    const zip = (opened = await openPromise(path, { autoClose: false }));
    const files = await listFiles(zip, limits);
    return await work({ names: [...files.keys()], read: (name) => readChecked(zip, name, files.get(name)) });
  } catch (error) {
    throw asDamagedFile(format, error);
  } finally {
    opened?.close();
  }
}
