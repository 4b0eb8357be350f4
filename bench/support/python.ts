import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../src/common/package-root.js';

/**
 * Installs a pinned requirements file (a path from the project's root) into a virtual environment of its own,
 * once, and returns that environment's Python.
 */
export function pythonWith(requirementsPath: string): string {
  const requirementsFile = join(packageRoot, requirementsPath);
  const requirements = readFileSync(requirementsFile, 'utf8');
  const folder = join(packageRoot, '.cache', 'python', requirementsPath.replace(/\.txt$/, '').replaceAll('/', '-'));
  const python = join(folder, 'bin', 'python');
  const stamp = join(folder, 'installed.txt');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === requirements) return python;

  if (!existsSync(python)) execFileSync('python3', ['-m', 'venv', folder], { stdio: 'inherit' });
  execFileSync(python, ['-m', 'pip', 'install', '--quiet', '--no-compile', '-r', requirementsFile], {
    stdio: 'inherit',
  });
  writeFileSync(stamp, requirements);
  return python;
}
