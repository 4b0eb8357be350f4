import { Injectable } from '@nestjs/common';
import { Refusal } from '../common/refusal.js';
import type { PipelineDefinition } from '../ml/pipeline/definition.js';
import type { WindowQuery } from '../monitoring/monitoring.dto.js';
import { MonitoringService } from '../monitoring/monitoring.service.js';
import { PipelinesService } from '../pipelines/pipelines.service.js';
import type { Run } from '../runs/run.entity.js';
import { RunsService } from '../runs/runs.service.js';
import { PageRenderer } from './page-renderer.js';
import { noResultsPage } from './pages/no-results-page.js';

export interface HtmlPage {
  status: number;
  html: string;
}

@Injectable()
export class ReportsService {
  constructor(
    private readonly runs: RunsService,
    private readonly pipelines: PipelinesService,
    private readonly monitoring: MonitoringService,
    private readonly renderer: PageRenderer,
  ) {}

  /** A run without results is a 409: a page for a browser, and the usual problem for anyone else. */
  async runReport(id: string, accept = ''): Promise<HtmlPage> {
    const current = await this.runs.get(id);
    if (current.status !== 'succeeded' && accept.includes('text/html'))
      return { status: 409, html: noResultsPage(current) };
    const run = await this.runs.withCharts(id);
    return {
      status: 200,
      html: await this.renderer.render('runPage', { run, definition: await this.definitionOf(run) }),
    };
  }

  async monitoringReport(ref: string, { from, to }: WindowQuery): Promise<HtmlPage> {
    const observation = await this.monitoring.observe(ref, { from, to, interval: 'day' });
    return { status: 200, html: await this.renderer.render('monitoringPage', observation) };
  }

  private async definitionOf({ pipelineName, pipelineVersion }: Run): Promise<PipelineDefinition | undefined> {
    try {
      return (await this.pipelines.resolve(`${pipelineName}@${pipelineVersion}`)).definition;
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }
}
