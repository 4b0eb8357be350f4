import { onDuckDb } from '../../datasets/task-room.js';
import { serveTasks } from '../../platform/tasks/serve-tasks.js';
import { totalDataset } from '../totals/total-dataset.js';
import { scoreDataset } from './score-dataset.js';

const tasks = { score: onDuckDb(scoreDataset), total: onDuckDb(totalDataset) };
export type BatchTasks = typeof tasks;

serveTasks(tasks);
