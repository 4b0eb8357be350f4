// Readies a checkout: installs the locked dependencies if they are missing or stale, then builds.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import './check-node.js';
import { requireCompiler } from './compiler.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function npm(...args) {
  // onnxruntime's install script would download CUDA libraries that Presage never uses.
  const env = { ...process.env, ONNXRUNTIME_NODE_INSTALL: 'skip' };
  const { status } = spawnSync('npm', args, { stdio: 'inherit', env });
  if (status !== 0) process.exit(status ?? 1);
}

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

requireCompiler();

const isInstalled = changedAt('node_modules/typescript') > 0;
if (!isInstalled || changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  npm('ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error');
}
npm('run', '--silent', 'build');
