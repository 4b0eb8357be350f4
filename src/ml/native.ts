import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { packageRoot } from '../common/package-root.js';

const require = createRequire(import.meta.url);

/** Loads the addon built from `native/<name>`. PRESAGE_NATIVE_DIR points the sanitizer run at its own build. */
export function loadAddon<Exports>(name: string): Exports {
  const path = join(process.env.PRESAGE_NATIVE_DIR ?? join(packageRoot, 'build'), `${name}.node`);
  try {
    return require(path) as Exports;
  } catch {
    // If npm was told to skip install scripts, it may be missing, or built for another platform.
    execFileSync(process.execPath, [join(packageRoot, 'scripts/build-native.js')], { stdio: 'inherit' });
    return require(path) as Exports;
  }
}
