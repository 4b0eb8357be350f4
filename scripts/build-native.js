// Compiles each folder of native/ that has an addon.cc into build/<folder>.node.
// It calls the compiler directly: node-gyp would also need Python, make and a download of Node's headers.
// Flags: --strict makes warnings errors; --sanitize builds into build/sanitized with ASan and UBSan.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { compiler } from './compiler.js';

const require = createRequire(import.meta.url);
const root = fileURLToPath(new URL('..', import.meta.url));
const nativeFolder = join(root, 'native');
const sanitize = process.argv.includes('--sanitize');
const outputFolder = join(root, 'build', sanitize ? 'sanitized' : '');
const objectFolder = join(root, 'build', 'objects');

const commonFlags = [
  '-pthread',
  ...(sanitize ? ['-O1', '-g', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'] : ['-O3']),
];
const compileFlags = [
  ...commonFlags,
  ...['-std=c++17', '-fPIC', '-fvisibility=hidden', '-fno-math-errno', '-fno-trapping-math', '-Wall', '-Wextra'],
  // Fused multiply-adds would make a model depend on the processor that trained it.
  '-ffp-contract=off',
  ...['-DNAPI_VERSION=8', '-DNAPI_CPP_EXCEPTIONS', '-DNODE_ADDON_API_CPP_EXCEPTIONS_ALL'],
  ...(process.argv.includes('--strict') ? ['-Werror'] : []),
];
const includeFlags = [
  ...['-I', nativeFolder],
  ...['-isystem', require('node-api-headers').include_dir],
  ...['-isystem', dirname(require.resolve('node-addon-api'))],
];
const linkFlags = [
  ...commonFlags,
  '-shared',
  ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
];

function withIncludes(file, found = new Set()) {
  if (found.has(file) || !existsSync(file)) return found;
  found.add(file);
  for (const [, name] of readFileSync(file, 'utf8').matchAll(/^#include "(.+?)"/gm)) {
    for (const folder of [dirname(file), nativeFolder]) withIncludes(resolve(folder, name), found);
  }
  return found;
}

function objectFor(source) {
  const hash = createHash('sha256').update([compiler, process.platform, process.arch, ...compileFlags].join(' '));
  for (const file of withIncludes(source)) hash.update(readFileSync(file));
  return join(objectFolder, `${basename(source, '.cc')}-${hash.digest('hex').slice(0, 16)}.o`);
}

async function produce(output, args) {
  const partial = `${output}.${process.pid}`;
  const { stderr } = await promisify(execFile)(compiler, [...args, '-o', partial], { maxBuffer: 1 << 26 });
  process.stderr.write(stderr);
  renameSync(partial, output);
}

async function buildAddon(name) {
  const sources = readdirSync(join(nativeFolder, name), { recursive: true })
    .filter((file) => file.endsWith('.cc'))
    .map((file) => join(nativeFolder, name, file));
  const objects = sources.map(objectFor);
  const addon = join(outputFolder, `${name}.node`);
  const stamp = `${addon}.objects`;
  const recipe = objects.map((object) => basename(object)).join('\n');
  if (existsSync(addon) && existsSync(stamp) && readFileSync(stamp, 'utf8') === recipe) return;

  console.log(`Compiling the native ${name} kernels`);
  const waiting = sources.map((source, index) => [source, objects[index]]).filter(([, object]) => !existsSync(object));
  const compileWaiting = async () => {
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      await produce(next[1], [...compileFlags, ...includeFlags, '-c', next[0]]);
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, compileWaiting));
  await produce(addon, [...linkFlags, ...objects]);
  writeFileSync(stamp, recipe);
}

for (const folder of [outputFolder, objectFolder]) mkdirSync(folder, { recursive: true });
try {
  for (const name of readdirSync(nativeFolder)) {
    if (existsSync(join(nativeFolder, name, 'addon.cc'))) await buildAddon(name);
  }
} catch (error) {
  console.error(error.stderr || error);
  process.exit(1);
}
