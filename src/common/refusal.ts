export type RefusalKind =
  | 'unreadable'
  | 'unauthenticated'
  | 'forbidden'
  | 'notFound'
  | 'conflict'
  | 'tooLarge'
  | 'unsupported'
  | 'invalid'
  | 'unavailable';

export interface FieldError {
  path: string;
  message: string;
}

/** A warning, or the reason why a run or an import failed. */
export interface Notice {
  code: string;
  message: string;
  column?: string;
  /** The first few rows that it is about, counted from 1. */
  lines?: number[];
}

export interface RefusalDetails {
  /** Decides the HTTP status. The default, `invalid`, is 422. */
  kind?: RefusalKind;
  errors?: FieldError[];
  column?: string;
}

/** An error whose message is written for the user and says what to do. Any other error is a fault of ours. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly details: RefusalDetails = {},
  ) {
    super(message);
  }

  toNotice(): Notice {
    const { column } = this.details;
    return { code: this.code, message: this.message, ...(column === undefined ? {} : { column }) };
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
