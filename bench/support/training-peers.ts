import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { packageRoot } from '../../src/common/package-root.js';
import { pythonWith } from './python.js';

/** Runs a script from `bench/peers` in the training peers' environment, and parses the JSON that it prints. */
export function runTrainingPeer<Result>(script: string, args: readonly (string | number)[]): Result {
  const python = pythonWith('bench/peers/requirements-training.txt');
  // These would pin NumPy to an older, slower kernel.
  const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
  const command = [join(packageRoot, 'bench', 'peers', script), ...args.map(String)];
  return JSON.parse(execFileSync(python, command, { env, encoding: 'utf8' })) as Result;
}
