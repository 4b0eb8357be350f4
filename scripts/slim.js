// Removes the large parts of the dependencies that Presage never loads on this platform.
// Run it only where no other program shares the node_modules folder.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const searchPaths = createRequire(import.meta.url).resolve.paths('presage');

/** Keeps only the entries of a package's folder that pass the test. */
function prune(name, folder, keep) {
  const installed = searchPaths.map((path) => join(path, name)).find((path) => existsSync(path));
  if (!installed || !existsSync(join(installed, folder))) return;
  for (const entry of readdirSync(join(installed, folder))) {
    if (!keep(entry)) rmSync(join(installed, folder, entry), { recursive: true });
  }
}

prune('onnxruntime-node', 'bin/napi-v6', (platform) => platform === process.platform);
prune('onnxruntime-node', `bin/napi-v6/${process.platform}`, (arch) => arch === process.arch);
// Reports import the chart library's modules, not its bundles for browsers.
for (const name of ['echarts', 'zrender']) prune(name, '.', (entry) => entry !== 'dist');
prune('swagger-ui-dist', '.', (file) => !file.endsWith('.map'));
