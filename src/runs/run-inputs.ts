import { Injectable } from '@nestjs/common';
import { DatasetsService } from '../datasets/datasets.service.js';
import { PipelinesService } from '../pipelines/pipelines.service.js';
import type { RunInputs } from './engine.js';
import type { Run } from './run.entity.js';

@Injectable()
export class RunInputsReader {
  constructor(
    private readonly datasets: DatasetsService,
    private readonly pipelines: PipelinesService,
  ) {}

  /** The versions that the run pinned when it was posted. */
  async read(run: Run): Promise<RunInputs> {
    const [{ definition }, dataset] = await Promise.all([
      this.pipelines.resolve(`${run.pipelineName}@${run.pipelineVersion}`),
      this.datasets.resolve(`${run.datasetName}@${run.datasetVersion}`),
    ]);
    return { definition, dataset };
  }
}
