import { Module } from '@nestjs/common';
import { DatasetsModule } from '../../datasets/datasets.module.js';
import { DatasetImportsModule } from '../../datasets/imports/dataset-imports.module.js';
import { ModelsModule } from '../../models/models.module.js';
import { BatchSourceKind } from './batch-source.js';
import { BatchController } from './batch.controller.js';

@Module({
  imports: [DatasetsModule, DatasetImportsModule, ModelsModule],
  controllers: [BatchController],
  providers: [BatchSourceKind],
})
export class BatchPredictionsModule {}
