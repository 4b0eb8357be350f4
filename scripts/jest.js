// Runs Jest with the flags that ES modules need. With --sanitized, the native kernels are the ASan and UBSan build.
import { execFileSync, spawnSync } from 'node:child_process';
import { resolve } from 'node:path';
import { compiler } from './compiler.js';

function sanitizedEnvironment() {
  execFileSync(process.execPath, ['scripts/build-native.js', '--sanitize'], { stdio: 'inherit' });
  const library = (name) => execFileSync(compiler, [`-print-file-name=${name}`], { encoding: 'utf8' }).trim();
  return {
    PRESAGE_NATIVE_DIR: resolve('build/sanitized'),
    // Node is not built with ASan, so its runtime must load first, and it needs libstdc++ to follow exceptions.
    LD_PRELOAD: `${library('libasan.so')} ${library('libstdc++.so')}`,
    // Node itself frees little at exit.
    ASAN_OPTIONS: 'detect_leaks=0',
  };
}

const args = process.argv.slice(2);
const env = { ...process.env, ...(args.includes('--sanitized') && sanitizedEnvironment()) };
const flags = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning'];
const jestArgs = args.filter((arg) => arg !== '--sanitized');
const { status } = spawnSync(process.execPath, [...flags, 'node_modules/jest/bin/jest.js', ...jestArgs], {
  stdio: 'inherit',
  env,
});
process.exit(status ?? 1);
