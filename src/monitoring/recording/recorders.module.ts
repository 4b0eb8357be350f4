import { Module } from '@nestjs/common';
import { Recorders } from './recorders.js';

@Module({ providers: [Recorders], exports: [Recorders] })
export class RecordersModule {}
