import pg from 'pg';
import { messageOf, Refusal } from '../../../common/refusal.js';
import { withoutSecrets } from '../remote-table.js';

const ONE_SELECT = 'An import runs one SELECT, in a read-only transaction.';
const NOT_ONE_SELECT =
  /multiple commands|data-modifying|INTO is not allowed|cannot specify INTO|near "(insert|update|delete|merge|drop|create|alter|truncate|copy|call|do|set|grant|commit|begin)"/i;
const READ_ONLY_STATE = '25006';
const LOGIN_STATES = /^28/;

/** The messages of network errors hold the address, so only their codes are shown. */
function causeOf(error: unknown, password?: string): string {
  if (error instanceof pg.DatabaseError) {
    return LOGIN_STATES.test(error.code ?? '')
      ? 'the server did not accept the user and password.'
      : withoutSecrets(error.message, [password]);
  }
  return withoutSecrets((error as NodeJS.ErrnoException).code ?? messageOf(error), [password]);
}

export function connectionFailed(error: unknown, password?: string): Refusal {
  const advice = 'Check that the server is up, and its entry in PRESAGE_CONNECTIONS.';
  return new Refusal('connectionFailed', `Could not connect to Postgres: ${causeOf(error, password)} ${advice}`);
}

/** These messages quote the user's query. Hiding the password in them would let a user test guesses at it. */
export function queryFailed(error: unknown): Refusal {
  if (!(error instanceof pg.DatabaseError) || error.severity === 'FATAL') {
    const message = `The connection to Postgres was lost: ${causeOf(error)} Refresh the dataset to try again.`;
    return new Refusal('connectionFailed', message);
  }
  const cause = `Postgres says: ${withoutSecrets([error.message, error.hint].filter(Boolean).join('. '), [])}`;
  const isNotSelect = error.code === READ_ONLY_STATE || NOT_ONE_SELECT.test(error.message);
  return isNotSelect ? new Refusal('notOneSelect', `${ONE_SELECT} ${cause}`) : new Refusal('queryFailed', cause);
}
