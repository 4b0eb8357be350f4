import { Injectable } from '@nestjs/common';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Gatekeeper } from '../access/gatekeeper.js';
import { isJsonType } from '../platform/http/bodies.js';
import { SILENT_SOCKET_MS } from '../platform/http/http-server.js';
import { PROBLEM_TYPE, problemFor } from '../platform/http/problem.js';
import type { Caller, RouteOptions } from '../platform/http/route-options.js';
import { settings } from '../platform/settings/settings.js';
import { type Exchange, PredictionsService } from './predictions.service.js';

export const JSON_ANSWER_TYPE = 'application/json; charset=utf-8';
export const SCORING_ROLES = ['predict', 'analyst'] as const;
const ROUTE: RouteOptions = { roles: SCORING_ROLES };
const SMALL_BODY_BYTES = 1 << 16;

/**
 * Answers the common POST /predict straight from node:http, because the framework costs more than the scoring.
 * Anything unusual (a chunked or oversized body, a refused key) is left to the controller, which answers the same.
 */
@Injectable()
export class PredictShortcut {
  private readonly largestBody = settings().maxBodyBytes;

  constructor(
    private readonly gatekeeper: Gatekeeper,
    private readonly predictions: PredictionsService,
  ) {}

  take(request: IncomingMessage, response: ServerResponse): boolean {
    if (request.url !== '/predict' || request.method !== 'POST') return false;
    const size = Number(request.headers['content-length']);
    const caller =
      size > 0 && size <= this.largestBody && isJsonType(request.headers['content-type']) && this.admit(request);
    if (!caller) return false;

    if (size > SMALL_BODY_BYTES) request.setTimeout(SILENT_SOCKET_MS);
    const began = performance.now();
    let body: Buffer | undefined;
    let received = 0;
    request.on('data', (chunk: Buffer) => {
      if (chunk.length < size) chunk.copy((body ??= Buffer.allocUnsafe(size)), received);
      received += chunk.length;
      if (received === size) this.answer(body ?? chunk, { caller, served: undefined }, response, began);
    });
    return true;
  }

  private admit(request: IncomingMessage): Caller | undefined {
    try {
      return this.gatekeeper.admit(request.headers, ROUTE);
    } catch {
      return undefined;
    }
  }

  private answer(bytes: Buffer, exchange: Exchange, response: ServerResponse, began: number): void {
    const send = (json: string, status = 200): void => {
      const type = status === 200 ? JSON_ANSWER_TYPE : `${PROBLEM_TYPE}; charset=utf-8`;
      response.writeHead(status, ['content-type', type, 'content-length', String(Buffer.byteLength(json))]).end(json);
      this.predictions.count(exchange, status, performance.now() - began);
    };
    const refuse = (error: unknown): void => {
      const problem = problemFor(error);
      send(JSON.stringify(problem), problem.status);
    };
    try {
      const answer = this.predictions.predictFromBytes(bytes, exchange);
      // Answers made in one turn of the event loop are written together, which wakes a busy client fewer times.
      if (typeof answer === 'string') setImmediate(send, answer);
      else answer.then(send, refuse);
    } catch (error) {
      refuse(error);
    }
  }
}
