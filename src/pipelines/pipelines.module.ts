import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { DatasetsModule } from '../datasets/datasets.module.js';
import { Pipeline } from './pipeline.entity.js';
import { PipelinesController } from './pipelines.controller.js';
import { PipelinesService } from './pipelines.service.js';
import { PreviewService } from './preview/preview.service.js';

@Module({
  imports: [TypeOrmModule.forFeature([Pipeline]), DatasetsModule],
  controllers: [PipelinesController],
  providers: [PipelinesService, PreviewService],
  exports: [PipelinesService],
})
export class PipelinesModule {}
