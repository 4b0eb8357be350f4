import type { RefusalDetails } from '../../common/refusal.js';

/** The functions that a task module offers. Arguments and results are copied as by `structuredClone`. */
export type Tasks = Record<string, (input: never, report: (progress: unknown) => void) => unknown>;

export interface TaskRequest {
  task: string;
  input: unknown;
}

export type TaskReply =
  | { type: 'progress'; progress: unknown }
  | { type: 'result'; result: unknown }
  | { type: 'refusal'; code: string; message: string; details: RefusalDetails }
  | { type: 'fault'; message: string; stack?: string };
