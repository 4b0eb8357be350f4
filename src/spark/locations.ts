import { readdir, realpath, stat } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/wording.js';

const REMOTE = /^([a-z][a-z0-9+.-]*):\/\/([^/]*)(\/.*)?$/i;
/** Hadoop expands the first of these as patterns, and stores differ in how they read the rest. */
const SPECIAL = /[*?[\]{}\\%#\p{Cc}]/u;

/** A place on this machine if `store` is empty, or else on a store such as `s3a://bucket`. */
interface Location {
  store: string;
  path: string;
}

function parse(text: string): Location | undefined {
  try {
    const plain = /^file:/i.test(text) ? fileURLToPath(text) : text;
    if (SPECIAL.test(plain) || text.split('/').includes('..')) return undefined;
    if (plain.startsWith('/')) return { store: '', path: posix.resolve(plain) };
    const [, scheme, authority, path = '/'] = REMOTE.exec(plain)!;
    return { store: `${scheme.toLowerCase()}://${authority}`, path: posix.resolve(path) };
  } catch {
    return undefined;
  }
}

export const LOCATION_RULE = 'an absolute path or a URI such as s3a://bucket/folder, without "..", wildcards, % or #';

export const isLocation = (text: string): boolean => parse(text) !== undefined;

/** With a scheme, since a bare path would mean the cluster's default file system. */
const spelled = ({ store, path }: Location): string => `${store || 'file://'}${path}`;

export function locationUnder(root: string, name: string): string {
  const { store, path } = parse(root)!;
  return spelled({ store, path: posix.join(path, name) });
}

function contains(root: Location, { store, path }: Location): boolean {
  return root.store === store && `${path}/`.startsWith(posix.join(root.path, '/'));
}

function refusal(code: string, message: string): Refusal {
  return new Refusal(code, message, { errors: [{ path: 'source.uri', message }] });
}

/** Follows every link at and below a path, and says whether all of them stay under the roots. */
async function staysUnder(path: string, roots: readonly Location[], visited = new Set<string>()): Promise<boolean> {
  const real = await realpath(path);
  if (!roots.some((root) => contains(root, { store: '', path: real }))) return false;
  if (visited.has(real) || !(await stat(real)).isDirectory()) return true;
  visited.add(real);
  for (const entry of await readdir(real, { withFileTypes: true })) {
    if (!entry.isFile() && !(await staysUnder(join(real, entry.name), roots, visited))) return false;
  }
  return true;
}

async function withoutLinks(root: Location): Promise<Location> {
  return root.store === '' ? { store: '', path: await realpath(root.path).catch(() => root.path) } : root;
}

/** Checks that a URI lies under one of the roots, and gives it as Spark must read it. */
export async function allowedLocation(uri: string, allowed: readonly string[]): Promise<string> {
  if (allowed.length === 0) {
    throw refusal('locationNotAllowed', 'This server allows no external locations. Set PRESAGE_EXTERNAL_ROOTS on it.');
  }
  const location = parse(uri);
  if (!location) throw refusal('locationNotAllowed', `${quote(uri)} must be ${LOCATION_RULE}.`);
  const roots = allowed.map((root) => parse(root)!);
  const realRoots = await Promise.all(roots.map(withoutLinks));
  if (![...roots, ...realRoots].some((root) => contains(root, location))) {
    throw refusal('locationNotAllowed', `${quote(uri)} is not under a location that PRESAGE_EXTERNAL_ROOTS allows.`);
  }
  if (location.store !== '') return spelled(location);
  const isInside = await staysUnder(location.path, realRoots).catch(() => {
    throw refusal('locationNotFound', `The server cannot read ${quote(uri)}, or a link in it. Check that it exists.`);
  });
  if (isInside) return spelled(location);
  throw refusal('locationNotAllowed', `A link in ${quote(uri)} leads outside what PRESAGE_EXTERNAL_ROOTS allows.`);
}
