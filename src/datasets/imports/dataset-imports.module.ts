import { Module } from '@nestjs/common';
import { DatasetsModule } from '../datasets.module.js';
import { ImportWorker } from './import-worker.js';
import { ImportsController } from './imports.controller.js';
import { ImportsService } from './imports.service.js';
import { RemoteSources } from './remote-sources.js';
import { SourceKinds } from './source-kinds.js';
import { SqlSource } from './sql/sql-source.js';

@Module({
  imports: [DatasetsModule],
  controllers: [ImportsController],
  providers: [SourceKinds, ImportWorker, ImportsService, RemoteSources, SqlSource],
  exports: [SourceKinds, ImportsService],
})
export class DatasetImportsModule {}
