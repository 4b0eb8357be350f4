import { onDuckDb } from '../../datasets/task-room.js';
import { serveTasks } from '../../platform/tasks/serve-tasks.js';
import { scoreDataset } from './score-dataset.js';

const tasks = { score: onDuckDb(scoreDataset) };
export type BatchTasks = typeof tasks;

serveTasks(tasks);
