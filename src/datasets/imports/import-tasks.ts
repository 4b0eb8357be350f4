import { serveTasks } from '../../platform/tasks/serve-tasks.js';
import { loadFile } from '../load-file.js';
import { onDuckDb } from '../task-room.js';
import { copyRemoteTable } from './copy-remote-table.js';
import { runSelect } from './sql/run-select.js';

const tasks = { copy: onDuckDb(copyRemoteTable), select: onDuckDb(runSelect), load: onDuckDb(loadFile) };
export type ImportTasks = typeof tasks;

serveTasks(tasks);
