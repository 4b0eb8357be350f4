import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { STATUS_CODES } from 'node:http';
import { type FieldError, messageOf, Refusal, type RefusalKind } from '../../common/refusal.js';
import { isDatabaseDown, isUnstorableText } from '../database/database-errors.js';
import { explainFullDisk, explainNoSpace } from '../disk-space.js';
import { log } from '../log.js';

export const PROBLEM_TYPE = 'application/problem+json';
export const RETRY_AFTER_SECONDS = '2';
const MOST_ERRORS = 100;

const STATUSES: Record<RefusalKind, number> = {
  unreadable: 400,
  unauthenticated: 401,
  forbidden: 403,
  notFound: 404,
  conflict: 409,
  tooLarge: 413,
  unsupported: 415,
  invalid: 422,
  unavailable: 503,
};

export class FieldErrorDto implements FieldError {
  @ApiProperty({ example: 'records[3].LeadTime' })
  path!: string;

  @ApiProperty()
  message!: string;
}

/** RFC 9457. */
export class Problem {
  @ApiProperty({ example: 'about:blank' })
  type!: string;

  @ApiProperty({ example: 'Unprocessable Entity' })
  title!: string;

  @ApiProperty({ type: 'integer', example: 422 })
  status!: number;

  @ApiProperty({ description: 'Stable; branch on this.' })
  code!: string;

  @ApiProperty({ description: 'What went wrong, and what to do.' })
  detail!: string;

  @ApiPropertyOptional({ type: [FieldErrorDto] })
  errors?: FieldErrorDto[];
}

function problem(status: number, code: string, detail: string, errors?: FieldError[]): Problem {
  const title = STATUS_CODES[status] ?? 'Error';
  return { type: 'about:blank', title, status, code, detail, errors: errors?.slice(0, MOST_ERRORS) };
}

/** The status that Nest or Fastify gave to an error of their own. */
function frameworkStatus(error: unknown): number {
  const { status, statusCode } = (error ?? {}) as { status?: unknown; statusCode?: unknown };
  return Number(statusCode ?? status);
}

export function problemFor(thrown: unknown): Problem {
  const error = (isDatabaseDown(thrown) && explainNoSpace()) || explainFullDisk(thrown);
  if (error instanceof Refusal) {
    return problem(STATUSES[error.details.kind ?? 'invalid'], error.code, error.message, error.details.errors);
  }
  const status = frameworkStatus(error);
  if (status >= 400 && status < 500) {
    const kind = Object.entries(STATUSES).find(([, kindStatus]) => kindStatus === status)?.[0];
    return problem(status, kind ?? 'badRequest', messageOf(error).slice(0, 300));
  }
  if (isDatabaseDown(error)) {
    return problem(503, 'databaseUnavailable', 'Postgres cannot be reached just now. Try again shortly.');
  }
  if (isUnstorableText(error)) {
    return problem(422, 'unstorableText', 'Text cannot hold the NUL character or half of a surrogate pair. Remove it.');
  }
  log.error({ err: error }, 'A request failed');
  return problem(500, 'internalError', 'Presage failed to handle this request. Its log has the cause.');
}
