import { createRequire } from 'node:module';
import { join } from 'node:path';
import { packageRoot } from '../common/package-root.js';

const require = createRequire(import.meta.url);

/** Loads the addon built from `native/<name>`. PRESAGE_NATIVE_DIR points the sanitizer run at its own build. */
export function loadAddon<Exports>(name: string): Exports {
  return require(join(process.env.PRESAGE_NATIVE_DIR ?? join(packageRoot, 'build'), `${name}.node`)) as Exports;
}
