import { execFile, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { cleanEnvironment, PRESAGE_BIN } from '../../bench/support/service-process.js';
import { afterFile } from './cleanup.js';
import { eventually } from './eventually.js';

type Options = Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'>;

const withEnvironment = (options: Options) => ({ ...options, env: { ...cleanEnvironment(), ...options.env } });

export function run(command: string, args: string[], options: Options = {}) {
  return new Promise<{ code: unknown; output: string }>((resolve) => {
    execFile(command, args, { ...withEnvironment(options), maxBuffer: 1 << 28 }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, output: stdout + stderr }),
    );
  });
}

/** Gives the output, or fails showing it. */
export async function succeed(command: string, args: string[], options: Options = {}) {
  const { code, output } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${output.slice(-20_000)}`);
  return output;
}

export const presage = (args: string[], env: NodeJS.ProcessEnv = {}) =>
  run(process.execPath, [PRESAGE_BIN, ...args], { env });

/** Starts a server, and gives the first group of `ready` once it prints that. It is stopped after the file's tests. */
export async function startServer(command: string, args: string[], ready: RegExp, options: Options = {}) {
  const child = spawn(command, args, withEnvironment(options));
  const exit = once(child, 'close');
  const stop = async () => (child.kill(), (await exit)[0]);
  afterFile(stop);
  let output = '';
  for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (text) => (output += text));
  await eventually(
    () => expect(child.exitCode === null ? output : 'exited').toMatch(new RegExp(`${ready.source}|^exited$`)),
    300,
  );
  expect(output).toMatch(ready);
  return { url: ready.exec(output)![1], output: () => output, stop };
}
