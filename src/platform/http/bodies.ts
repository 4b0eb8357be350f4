import multipart from '@fastify/multipart';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal } from '../../common/refusal.js';
import { describeBytes } from '../settings/define-settings.js';
import { settings } from '../settings/settings.js';
import { decodeBody } from './body-text.js';
import { parseJsonInTurns } from './long-list.js';

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const CSV_TYPE = /^text\/csv\s*(;|$)/i;
const MULTIPART_TYPE = /^multipart\/form-data/i;
const STREAM_TYPE = 'application/x-presage-stream';

export function bodyTooLarge(limit: number, setting: string): Refusal {
  const message = `The body is over the limit of ${describeBytes(limit)}. Send less at once, or raise ${setting}.`;
  return new Refusal('tooLarge', message, { kind: 'tooLarge' });
}

export function isJsonType(contentType: string | undefined): boolean {
  return contentType === 'application/json' || JSON_TYPE.test(contentType ?? '');
}

function readBytes(request: FastifyRequest): Promise<Buffer> {
  const { maxBodyBytes } = settings();
  const tooLarge = (): Refusal => bodyTooLarge(maxBodyBytes, 'PRESAGE_MAX_BODY_BYTES');
  if (Number(request.headers['content-length']) > maxBodyBytes) throw tooLarge();
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.raw
      .on('data', (chunk: Buffer) => ((size += chunk.length) > maxBodyBytes ? reject(tooLarge()) : chunks.push(chunk)))
      .on('end', () => resolve(Buffer.concat(chunks)))
      .on('error', () => reject(new Refusal('bodyCutOff', 'The body was cut off.', { kind: 'unreadable' })));
  });
}

async function parseBody(request: FastifyRequest): Promise<unknown> {
  const contentType = request.headers['content-type'];
  const takesCsv = request.routeOptions.config.body === 'jsonOrCsvText';
  if (request.is404 || request.headers['content-length'] === '0') return undefined;
  if (takesCsv && (isJsonType(contentType) || CSV_TYPE.test(contentType ?? '')))
    return decodeBody(await readBytes(request));
  if (isJsonType(contentType)) return parseJsonInTurns(await readBytes(request));
  const message = `Send the body as JSON, with the header Content-Type: application/json${takesCsv ? ' or text/csv' : ''}.`;
  throw new Refusal('unsupportedMediaType', message, { kind: 'unsupported' });
}

/** Bodies are JSON. A route marked `StreamedBody` gets its stream untouched, whatever type the client claims. */
export async function registerBodyParsers(fastify: FastifyInstance): Promise<void> {
  fastify.removeAllContentTypeParsers();
  await fastify.register(multipart);
  fastify.addContentTypeParser(STREAM_TYPE, (_request, _payload, done) => done(null));
  fastify.addContentTypeParser('*', parseBody);
  fastify.addHook('onRequest', ({ raw: { headers }, routeOptions }, _reply, done) => {
    const isStreamed = routeOptions.config.body === 'stream';
    const isMultipart = MULTIPART_TYPE.test(headers['content-type'] ?? '');
    if (isStreamed && !isMultipart) headers['content-type'] = STREAM_TYPE;
    if (!isStreamed && isMultipart) headers['content-type'] = 'application/octet-stream';
    done();
  });
}
