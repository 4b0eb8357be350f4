import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import type { Caller } from './route-options.js';

export const CalledBy = createParamDecorator(
  (_data: unknown, context: ExecutionContext): Caller => context.switchToHttp().getRequest<FastifyRequest>().caller,
);

export function checkModelAccess({ models }: Caller, ref: string): void {
  if (!models) return;
  const at = ref.indexOf('@');
  if (models.has(at < 0 ? ref : ref.slice(0, at))) return;
  throw new Refusal('forbidden', `This key is limited to other models than ${quote(ref)}.`, { kind: 'forbidden' });
}

/** Other roles are shown no value that could name a person. */
export const mayReadRows = ({ role }: Caller): boolean => role === 'analyst' || role === 'admin';
