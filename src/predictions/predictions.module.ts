import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { ModelsModule } from '../models/models.module.js';
import { RecordersModule } from '../monitoring/recording/recorders.module.js';
import { HealthController } from './health.controller.js';
import { PredictShortcut } from './predict-shortcut.js';
import { PredictionsController } from './predictions.controller.js';
import { PredictionsService } from './predictions.service.js';

@Module({
  imports: [AccessModule, ModelsModule, RecordersModule],
  controllers: [PredictionsController, HealthController],
  providers: [PredictionsService, PredictShortcut],
})
export class PredictionsModule {}
