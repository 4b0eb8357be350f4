import { readFileSync } from 'node:fs';
import { eventually } from './eventually.js';

export function readProc(path: string) {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

export const runsModule = (pid: number, module: string) => readProc(`${pid}/cmdline`).includes(module);

/** Waits for a process to have a child that runs the module, and gives the child's id. */
export function childRunning({ pid }: { pid: number }, module: string) {
  return eventually(() => {
    const children = readProc(`${pid}/task/${pid}/children`).split(' ').map(Number);
    const found = children.find((child) => runsModule(child, module));
    if (!found) throw new Error(`No child process runs ${module}.`);
    return found;
  });
}
