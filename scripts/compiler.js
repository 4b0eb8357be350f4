import { spawnSync } from 'node:child_process';

export const compiler = process.env.CXX ?? 'c++';

/** Ends the process, with advice, if there is no C++ compiler. */
export function requireCompiler() {
  if (spawnSync(compiler, ['--version']).status === 0) return;
  console.error(
    `Presage needs a C++17 compiler, and "${compiler}" was not found. Install g++ (Debian and Ubuntu: ` +
      'apt-get install g++; macOS: xcode-select --install), or name your compiler in CXX.',
  );
  process.exit(1);
}
