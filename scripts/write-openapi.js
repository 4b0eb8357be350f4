// Rewrites openapi.json from the built controllers. It needs no database.
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { writeFileSync } from 'node:fs';
import { AppModule } from '../dist/src/app.module.js';
import { buildDocument } from '../dist/src/platform/http/openapi.js';
import { ProcessRole } from '../dist/src/platform/lifecycle.js';

const appModule = AppModule.forRole(new ProcessRole(true, false, ''));
const app = await NestFactory.create(appModule, new FastifyAdapter(), { preview: true, logger: ['error'] });
writeFileSync(new URL('../openapi.json', import.meta.url), `${JSON.stringify(buildDocument(app), null, 2)}\n`);
