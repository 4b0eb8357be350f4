import { Injectable } from '@nestjs/common';
import { Refusal } from '../../common/refusal.js';
import { datasetSettings } from '../../datasets/dataset.settings.js';
import { DatasetsService } from '../../datasets/datasets.service.js';
import { Slots } from '../../platform/durable-work/slots.js';
import { runTask, TaskStopped } from '../../platform/tasks/task-process.js';
import { PipelinesService } from '../pipelines.service.js';
import type { PreviewRequest } from './preview.dto.js';
import type { PreviewTasks } from './preview.tasks.js';

const TIME_LIMIT_MS = 120_000;

function explain(error: unknown): unknown {
  if (!(error instanceof TaskStopped) || error.reason === 'crash') return error;
  const need = error.reason === 'timeLimit' ? 'more than two minutes' : 'more memory than PRESAGE_MAX_READER_MEMORY';
  const message = `This preview needs ${need}. Try it on a sample of the dataset, made with SQL.`;
  return new Refusal('previewTooLarge', message);
}

@Injectable()
export class PreviewService {
  /** Each preview holds a whole dataset in memory, so they take turns. */
  private readonly slots = new Slots(1);

  constructor(
    private readonly pipelines: PipelinesService,
    private readonly datasets: DatasetsService,
  ) {}

  /** Gives the answer as JSON text. */
  async preview(ref: string, request: PreviewRequest): Promise<string> {
    const { stages } = (await this.pipelines.resolve(ref)).definition;
    const dataset = await this.datasets.resolve(request.dataset);
    const turn = this.slots.use(async () => {
      const input = {
        file: await this.datasets.localFile(dataset),
        columns: dataset.columns,
        stages,
        limit: request.limit,
      };
      const limits = { timeLimitMs: TIME_LIMIT_MS, memoryLimitBytes: datasetSettings().readerMemoryBytes };
      return runTask<PreviewTasks>(new URL('preview.tasks.js', import.meta.url), 'preview', input, limits);
    });
    return turn.catch((error: unknown) => {
      throw explain(error);
    });
  }
}
