import { Module } from '@nestjs/common';
import { DatasetsModule } from '../datasets/datasets.module.js';
import { DatasetImportsModule } from '../datasets/imports/dataset-imports.module.js';
import { RunsModule } from '../runs/runs.module.js';
import { ExternalDatasets } from './external-datasets.js';
import { SparkEngine } from './spark-engine.js';

@Module({ imports: [DatasetsModule, DatasetImportsModule, RunsModule], providers: [SparkEngine, ExternalDatasets] })
export class SparkModule {}
