import type { FastifyRequest } from 'fastify';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { messageOf, Refusal } from '../../common/refusal.js';
import { bodyTooLarge } from './incoming-body.js';
import { requireRoom } from '../disk-space.js';

const FORM_OVERHEAD_BYTES = 1 << 20;

export interface Upload {
  path: string;
  size: number;
  /** As the client named it; only a multipart upload has one. */
  fileName?: string;
  /** The query and the form's other fields, without blank ones. A repeated field is a list. */
  fields: Record<string, string | string[]>;
}

export interface UploadLimit {
  bytes: number;
  /** The variable that raises it. */
  setting: string;
}

async function save(source: Readable, path: string, limit: UploadLimit): Promise<number> {
  let size = 0;
  async function* counted(): AsyncIterable<Buffer> {
    // Destroying the request would close the socket before the refusal is sent.
    for await (const chunk of source.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > limit.bytes) throw bodyTooLarge(limit.bytes, limit.setting);
      requireRoom(chunk.length);
      yield chunk;
    }
  }
  await pipeline(counted, createWriteStream(path, { highWaterMark: 1 << 20 }));
  return size;
}

async function saveForm(
  request: FastifyRequest,
  path: string,
  limit: UploadLimit,
  fields: [string, string][],
): Promise<Omit<Upload, 'path' | 'fields'>> {
  let file: { size: number; fileName: string } | undefined;
  for await (const part of request.parts({ limits: { fileSize: Infinity, fields: 100, parts: 110 } })) {
    if (part.type === 'field') {
      fields.push([part.fieldname, typeof part.value === 'string' ? part.value : JSON.stringify(part.value)]);
    } else if (file) {
      throw new Refusal('severalFiles', 'Send one file at a time.');
    } else {
      file = { size: await save(part.file, path, limit), fileName: part.filename };
    }
  }
  if (file) return file;
  throw new Refusal('noFile', 'The form has no file. Attach one as the field "file".', {
    errors: [{ path: 'file', message: 'is required' }],
  });
}

function gatherFields(entries: [string, string][]): Upload['fields'] {
  const fields = new Map<string, string | string[]>();
  for (const [name, value] of entries) {
    const earlier = fields.get(name);
    if (value !== '' && value !== earlier) fields.set(name, earlier === undefined ? value : [earlier, value].flat());
  }
  return Object.fromEntries(fields);
}

/** Streams the one file of a `StreamedBody` route, multipart or the whole body, into a scratch folder. */
export async function receiveUpload(request: FastifyRequest, folder: string, limit: UploadLimit): Promise<Upload> {
  const path = join(folder, 'upload');
  const isForm = request.isMultipart();
  if (Number(request.headers['content-length']) > limit.bytes + (isForm ? FORM_OVERHEAD_BYTES : 0)) {
    throw bodyTooLarge(limit.bytes, limit.setting);
  }
  const fields = Object.entries(request.query as Upload['fields']).flatMap(([name, values]) =>
    [values].flat().map((value): [string, string] => [name, value]),
  );
  try {
    const file = isForm ? await saveForm(request, path, limit, fields) : { size: await save(request.raw, path, limit) };
    return { path, ...file, fields: gatherFields(fields) };
  } catch (error) {
    request.raw.unpipe().resume();
    const { syscall } = error as NodeJS.ErrnoException;
    if (error instanceof Refusal || syscall === 'open' || syscall === 'write') throw error;
    throw new Refusal('uploadUnreadable', `The upload could not be read: ${messageOf(error)}`, { kind: 'unreadable' });
  }
}
