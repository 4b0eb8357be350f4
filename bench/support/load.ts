import { execFile } from 'node:child_process';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { packageRoot } from '../../src/common/package-root.js';

export const BENCH_KEY = 'a-key-for-the-benchmark';

export interface Throughput {
  perSecond: number;
  p99Ms: number;
}

/** Keeps each connection busy with the lines of a file. It needs wrk, which is light enough to share the machine. */
export async function saturate(
  url: string,
  bodiesFile: string,
  connections: number,
  seconds: number,
): Promise<Throughput> {
  const script = join(packageRoot, 'bench/peers/post-bodies.lua');
  const options = [
    '-t1',
    `-c${connections}`,
    `-d${seconds}s`,
    '-H',
    `Authorization: Bearer ${BENCH_KEY}`,
    '-s',
    script,
  ];
  const { stdout } = await promisify(execFile)('wrk', [...options, url, '--', bodiesFile]);
  const result = JSON.parse(stdout.trimEnd().split('\n').at(-1) as string) as Throughput & { failed: number };
  if (result.failed > 0) throw new Error(`${result.failed} requests to ${url} failed.`);
  return result;
}

/** Sends on a fixed timetable, whether or not earlier answers have come, so a stall shows in every request it delays. */
export async function steadyP99Ms(
  url: string,
  bodies: readonly string[],
  perSecond: number,
  seconds: number,
): Promise<number> {
  const agent = new Agent({ keepAlive: true });
  const headers = { 'content-type': 'application/json', authorization: `Bearer ${BENCH_KEY}` };
  const time = (body: string): Promise<number> =>
    new Promise((resolve, reject) => {
      const sentAt = performance.now();
      const sending = request(url, { method: 'POST', agent, headers }, (response) => {
        if (response.statusCode !== 200) reject(new Error(`${url} answered ${response.statusCode}.`));
        response.resume().on('end', () => resolve(performance.now() - sentAt));
      });
      sending.on('error', reject).end(body);
    });

  const answers: Promise<number>[] = [];
  const began = performance.now();
  for (let sent = 0; sent < perSecond * seconds; sent++) {
    const wait = began + (sent * 1000) / perSecond - performance.now();
    if (wait > 0) await sleep(wait);
    answers.push(time(bodies[sent % bodies.length]));
  }
  const times = (await Promise.all(answers)).sort((a, b) => a - b);
  agent.destroy();
  return times[Math.floor(times.length * 0.99)];
}
