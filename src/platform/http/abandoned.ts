import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Refusal } from '../../common/refusal.js';

/** A signal that aborts when the client leaves, with a reason that is not logged as our fault. */
export const Abandoned = createParamDecorator((_data: unknown, context: ExecutionContext): AbortSignal => {
  const left = new AbortController();
  const { raw } = context.switchToHttp().getResponse<FastifyReply>();
  raw.once('close', () => left.abort(new Refusal('abandoned', 'The client left.', { kind: 'unreadable' })));
  return left.signal;
});
