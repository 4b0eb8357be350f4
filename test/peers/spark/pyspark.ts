import { execFile, execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { pythonWith } from '../../../bench/support/python.js';
import { packageRoot } from '../../../src/common/package-root.js';
import { temporaryFolder } from '../../support/cleanup.js';

export const SPARK_TIME_LIMIT_MS = 900_000;

/** Points at the pinned PySpark, with its spark-submit, and keeps it on loopback. */
export function sparkEnvironment() {
  const python = pythonWith('test/peers/spark/requirements.txt');
  const findHome = 'import importlib.util as u; print(u.find_spec("pyspark").submodule_search_locations[0])';
  return {
    PYSPARK_PYTHON: python,
    SPARK_HOME: execFileSync(python, ['-c', findHome], { encoding: 'utf8' }).trim(),
    SPARK_LOCAL_IP: '127.0.0.1',
  };
}

/** Has peer.py do the work in one Spark session, and gives the folder of its answers. */
export async function askSpark(work: object) {
  const folder = temporaryFolder();
  const env = { ...process.env, ...sparkEnvironment() };
  writeFileSync(join(folder, 'work'), JSON.stringify(work));
  const script = join(packageRoot, 'test/peers/spark/peer.py');
  await promisify(execFile)(env.PYSPARK_PYTHON, [script, join(folder, 'work'), folder], { env, maxBuffer: 2 ** 26 });
  return folder;
}

export function answerOf(folder: string, name: string) {
  const answer = JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8'));
  if (answer.error) throw new Error(`PySpark failed on ${name}: ${answer.error}`);
  return answer;
}
