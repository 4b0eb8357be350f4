import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { packageRoot } from '../../src/common/package-root.js';

export const PRESAGE_BIN = join(packageRoot, 'dist/src/main.js');
const PASSED_ON = /^PRESAGE_(NATIVE_DIR|WORK_NICENESS)$/;
const SETTING = /^(PRESAGE_.*|PORT|DATABASE_URL|REDIS_URL)$/;

/** Our environment without the settings of whatever Presage the developer may be running. */
export function cleanEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => PASSED_ON.test(name) || !SETTING.test(name)),
  );
}

/** The built command, running on a free loopback port. */
export class ServiceProcess {
  url = '';
  /** Everything that it has printed. */
  output = '';
  private child!: ChildProcess;
  private exit!: Promise<unknown>;

  constructor(
    readonly env: NodeJS.ProcessEnv,
    readonly args: string[] = ['serve'],
  ) {}

  get pid(): number {
    return this.child.pid as number;
  }

  /** Rejects with the output if it exits instead of starting. It can be started again after a stop. */
  async start(): Promise<this> {
    const env = { ...cleanEnvironment(), PORT: '0', ...this.env };
    this.child = spawn(process.execPath, [PRESAGE_BIN, ...this.args], { env, stdio: ['ignore', 'pipe', 'pipe'] });
    this.exit = once(this.child, 'exit');
    const from = this.output.length;
    const line = await new Promise<string>((resolve, reject) => {
      let started: string | undefined;
      const onOutput = (text: Buffer): void => {
        this.output += text.toString();
        started ??= /^.*"Presage is running".*\n/m.exec(this.output.slice(from))?.[0];
        if (started) resolve(started);
      };
      this.child.stdout?.on('data', onOutput);
      this.child.stderr?.on('data', onOutput);
      this.child.on('close', (code) => reject(new Error(`Exited with code ${code}: ${this.output.slice(from)}`)));
    });
    this.url = (JSON.parse(line) as { url?: string }).url ?? '';
    return this;
  }

  /** Signals the process and answers with its exit code. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.child.kill(signal);
    this.child.kill('SIGCONT');
    await this.exit;
    return this.child.exitCode;
  }
}
