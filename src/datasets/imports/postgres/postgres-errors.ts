import pg from 'pg';
import { messageOf, Refusal } from '../../../common/refusal.js';
import { withoutSecrets } from '../remote-table.js';

const ONE_SELECT = 'An import runs one SELECT, in a read-only transaction.';
const NOT_ONE_SELECT =
  /multiple commands|data-modifying|INTO is not allowed|cannot specify INTO|near "(insert|update|delete|merge|drop|create|alter|truncate|copy|call|do|set|grant|commit|begin)"/i;
const READ_ONLY_STATE = '25006';
const WRONG_PASSWORD = '28P01';
/** Any other reason not to let a user in: no such role, no rule in pg_hba.conf, or a demand for TLS. */
export const LOGIN_REFUSED = '28000';
const DEMANDS_TLS = /no encryption|SSL off|(SSL|TLS)\b.*\brequired|insecure/i;
const UNTRUSTED_CERTIFICATE = /^(DEPTH_ZERO_SELF_SIGNED_CERT|SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_(VERIFY|GET)_\w+)$/;
const OTHER_HOST = 'ERR_TLS_CERT_ALTNAME_INVALID';

/** The messages of network errors and of pg_hba.conf hold an address, so they are not shown. */
function causeOf(error: unknown, password?: string): string {
  if (!(error instanceof pg.DatabaseError)) {
    return withoutSecrets((error as NodeJS.ErrnoException).code ?? messageOf(error), [password]);
  }
  if (error.code === WRONG_PASSWORD) return 'the server did not accept the user and password.';
  if (!error.message.includes('pg_hba.conf')) return withoutSecrets(error.message, [password]);
  return "the server's pg_hba.conf does not admit this user to this database from this machine.";
}

/** For a URL that psql accepts, the parameter that makes pg accept it too. */
function tlsAdvice(error: unknown, url: string): string | undefined {
  const { code = '', message, syscall } = error as NodeJS.ErrnoException;
  const mode = /[?&]sslmode=([^&]*)/.exec(url)?.[1];
  if (syscall === 'open') return 'A file that the url names in sslrootcert, sslcert or sslkey cannot be read.';
  if (/does not support SSL/.test(message)) return 'To connect without encryption, set sslmode=disable in the url.';
  if (mode === 'disable' && DEMANDS_TLS.test(message)) return 'It may demand TLS: take sslmode=disable out of the url.';
  if (code !== OTHER_HOST && !UNTRUSTED_CERTIFICATE.test(code)) return undefined;
  const remedy =
    code === OTHER_HOST
      ? "The server's certificate is for another host name: use that name in the url."
      : "The server's certificate is not from a known authority: add &sslrootcert=/path/to/ca.pem to the url, with your provider's CA file.";
  const psqlChecksLess = mode === 'require' || mode === 'prefer' || (mode === 'verify-ca' && code === OTHER_HOST);
  return psqlChecksLess ? `${remedy} Or add &uselibpqcompat=true to skip this check, as psql does.` : remedy;
}

export function connectionFailed(error: unknown, url: string, password?: string): Refusal {
  const advice = tlsAdvice(error, url) ?? 'Check that the server is up, and its entry in PRESAGE_CONNECTIONS.';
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
