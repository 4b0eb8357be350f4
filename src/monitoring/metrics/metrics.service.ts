import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { MonitoringService } from '../monitoring.service.js';
import { Recorders } from '../recording/recorders.js';
import { acrossWorkers } from './cluster-metrics.js';
import { gauge, type MetricFamily, toPrometheusText } from './metric-family.js';
import { modelMetrics } from './model-metrics.js';
import { watchProcess } from './process-metrics.js';
import { RecentReading } from './recent-reading.js';
import { runMetrics } from './run-metrics.js';
import { servingMetrics } from './serving-metrics.js';

@Injectable()
export class MetricsService {
  private readonly readCounted: () => Promise<MetricFamily[]>;
  private readonly runs: RecentReading<MetricFamily[]>;
  private readonly models: RecentReading<MetricFamily[]>;

  constructor(database: DataSource, recorders: Recorders, monitoring: MonitoringService) {
    const readProcess = watchProcess();
    this.readCounted = acrossWorkers(async () => [...servingMetrics(recorders), ...(await readProcess())]);
    this.runs = new RecentReading([], () => runMetrics(database));
    this.models = new RecentReading([], () => modelMetrics(database, monitoring));
  }

  async scrape(): Promise<string> {
    const families = await Promise.all([this.readCounted(), this.runs.get(), this.models.get()]);
    const up = gauge(
      'database_up',
      '0 if Postgres did not answer in time; series read from it are then the last known.',
      [{ labels: {}, value: Number(this.runs.isCurrent) }],
    );
    return toPrometheusText([...families.flat(), up]);
  }
}
