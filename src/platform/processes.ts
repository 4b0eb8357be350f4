import { existsSync, readFileSync } from 'node:fs';

/** Whether a process is alive. Where /proc tells, a zombie is not, nor a process whose command lacks the given word. */
export function isRunning(pid: number, command = ''): boolean {
  try {
    if (!existsSync('/proc/self')) return process.kill(pid, 0);
    const commandLine = readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    return commandLine !== '' && commandLine.includes(command);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
