import { Module } from '@nestjs/common';
import { ModelsModule } from '../models/models.module.js';
import { PredictionLog } from './log/prediction-log.js';
import { MetricsController } from './metrics/metrics.controller.js';
import { MetricsService } from './metrics/metrics.service.js';
import { MonitoredVersions } from './monitored-versions.js';
import { MonitoringController } from './monitoring.controller.js';
import { MonitoringService } from './monitoring.service.js';
import { OutcomesService } from './outcomes/outcomes.service.js';
import { LiveQuality } from './quality/live-quality.js';
import { RecordersModule } from './recording/recorders.module.js';
import { Flusher } from './storage/flusher.js';
import { Housekeeping } from './storage/housekeeping.js';

@Module({
  imports: [ModelsModule, RecordersModule],
  controllers: [MonitoringController, MetricsController],
  providers: [
    Flusher,
    Housekeeping,
    LiveQuality,
    MetricsService,
    MonitoredVersions,
    MonitoringService,
    OutcomesService,
    PredictionLog,
  ],
  exports: [MonitoringService],
})
export class MonitoringModule {}
