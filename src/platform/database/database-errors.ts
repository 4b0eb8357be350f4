const NETWORK_CODES = /^(ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN)$/;
/** Connection failures, shutdowns and "too many connections". */
const SERVER_GONE_STATES = /^(08...|57P0[123]|53300|25P03)$/;
const DRIVER_MESSAGES =
  /Connection terminated|timeout exceeded when trying to connect|timeout expired|not queryable|Query read timeout|Query runner already released|\.s\.PGSQL\./;

function codeOf(error: unknown): string {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : '';
}

export function isDatabaseDown(error: unknown): boolean {
  const code = codeOf(error);
  if (NETWORK_CODES.test(code) || SERVER_GONE_STATES.test(code)) return true;
  return error instanceof Error && DRIVER_MESSAGES.test(error.message);
}

/** The server neither answered nor refused: it is frozen, or the network drops its packets. */
export function isSilence(error: unknown): boolean {
  return error instanceof Error && /timeout expired|Query read timeout/.test(error.message);
}

/** The server is up, but takes no writes just now: it is out of disk or memory, or read-only. */
export function isRefusingWrites(error: unknown): boolean {
  return /^(53[012]00|58030|25006)$/.test(codeOf(error));
}

export function isPermissionDenied(error: unknown): boolean {
  return codeOf(error) === '42501';
}

/** A row is still referred to, or refers to one that has gone. */
export function isForeignKeyViolation(error: unknown): boolean {
  return ['23503', '23001'].includes(codeOf(error));
}

/** Postgres cannot store the NUL character, nor half of a surrogate pair in JSON. */
export function isUnstorableText(error: unknown): boolean {
  const code = codeOf(error);
  return ['22021', '22P05'].includes(code) || (code === '22P02' && /type json/.test((error as Error).message));
}
