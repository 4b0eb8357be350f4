import { serveTasks } from '../platform/tasks/serve-tasks.js';
import { monitoringPage } from './pages/monitoring-page.js';
import { runPage } from './pages/run-page.js';

const tasks = { runPage, monitoringPage };
export type ReportTasks = typeof tasks;

serveTasks(tasks);
