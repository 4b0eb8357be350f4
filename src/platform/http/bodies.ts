import multipart from '@fastify/multipart';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal } from '../../common/refusal.js';
import { bulkLimits, ORDINARY_LIMITS } from './body-limits.js';
import { IncomingBody } from './incoming-body.js';

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const CSV_TYPE = /^text\/csv\s*(;|$)/i;
const MULTIPART_TYPE = /^multipart\/form-data/i;
const STREAM_TYPE = 'application/x-presage-stream';
const BINARY_TYPE = 'application/octet-stream';
/** In the Open Inference Protocol, says where the JSON ends and binary tensors begin. */
export const JSON_LENGTH_HEADER = 'inference-header-content-length';

const incoming = new WeakMap<FastifyRequest, IncomingBody>();

export function isJsonType(contentType: string | undefined): boolean {
  return contentType === 'application/json' || JSON_TYPE.test(contentType ?? '');
}

async function parseBody(request: FastifyRequest): Promise<unknown> {
  const contentType = request.headers['content-type'];
  const { body: form, scores, json = scores ? bulkLimits : () => ORDINARY_LIMITS } = request.routeOptions.config;
  const takesCsv = form === 'jsonOrCsv';
  const body = incoming.get(request);
  if (!body || request.is404 || request.headers['content-length'] === '0') return undefined;
  if (takesCsv && CSV_TYPE.test(contentType ?? '')) return body.readRaw();
  if (form === 'jsonOrTensors' && JSON_LENGTH_HEADER in request.headers) return body.readRaw();
  // Triton's clients name no type, or leave their HTTP library's default.
  const isUntyped = form === 'jsonOrTensors' && (contentType ?? BINARY_TYPE) === BINARY_TYPE;
  if (isJsonType(contentType) || isUntyped) {
    const scanned = await body.readJson(json());
    return form === 'scannedJson' ? scanned : scanned.parse();
  }
  const message = `Send the body as JSON, with the header Content-Type: application/json${takesCsv ? ' or text/csv' : ''}.`;
  throw new Refusal('unsupportedMediaType', message, { kind: 'unsupported' });
}

/** Bodies are JSON. A route marked `StreamedBody` gets its stream untouched, whatever type the client claims. */
export async function registerBodyParsers(fastify: FastifyInstance): Promise<void> {
  fastify.removeAllContentTypeParsers();
  await fastify.register(multipart);
  fastify.addContentTypeParser(STREAM_TYPE, (_request, _payload, done) => done(null));
  fastify.addContentTypeParser('*', parseBody);
  fastify.addHook('onRequest', (request, reply, done) => {
    const { headers } = request.raw;
    const isStreamed = request.routeOptions.config.body === 'stream';
    const isMultipart = MULTIPART_TYPE.test(headers['content-type'] ?? '');
    if (isStreamed && !isMultipart) headers['content-type'] = STREAM_TYPE;
    if (!isStreamed && isMultipart) headers['content-type'] = BINARY_TYPE;
    incoming.set(request, new IncomingBody(request.raw, reply.raw));
    done();
  });
  fastify.addHook('onSend', (request, _reply, _payload, done) => {
    incoming.get(request)?.release();
    done();
  });
}
