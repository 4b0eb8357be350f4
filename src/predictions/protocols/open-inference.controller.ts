import { applyDecorators, Body, Controller, Get, HttpCode, Param, Post, Req } from '@nestjs/common';
import { ApiBody, ApiOkResponse, ApiOperation, ApiParam, ApiTags } from '@nestjs/swagger';
import type { FastifyRequest } from 'fastify';
import { packageVersion } from '../../common/package-root.js';
import { ApiModelName } from '../../models/api-params.js';
import { Allow, ForeignErrors, Open, Route } from '../../platform/http/route-options.js';
import { Health } from '../health.js';
import { SCORING_ROLES } from '../predict-shortcut.js';
import { PREDICT_EXAMPLE } from '../predictions.dto.js';
import { type ModelPath, openInferenceError, OpenInferenceService } from './open-inference.service.js';

const EXAMPLE_INPUTS = Object.entries(PREDICT_EXAMPLE.records[0]).map(([name, value]) => ({
  ...{ name, shape: [1], data: [value] },
  datatype: typeof value === 'string' ? 'BYTES' : 'FP64',
}));

function Operation(summary: string, answerFields: string[]): MethodDecorator {
  const answer = ApiOkResponse({ schema: { type: 'object', required: answerFields } });
  return applyDecorators(
    ApiOperation({ summary: `${summary} (v2)` }),
    answer,
    ForeignErrors(openInferenceError, ['error']),
  );
}

const Readers = (): MethodDecorator => Allow('predict', 'monitor', 'analyst');
const ApiVersion = (): MethodDecorator =>
  ApiParam({ name: 'version', example: '1', description: 'A number or an alias.' });
const Metadata = (): MethodDecorator =>
  applyDecorators(
    Readers(),
    ApiModelName(),
    Operation("Read a model's input and output tensors", ['name', 'inputs', 'outputs']),
  );
const Ready = (): MethodDecorator =>
  applyDecorators(Readers(), ApiModelName(), Operation('Check that a model is ready', ['name', 'ready']));

function Infer(): MethodDecorator {
  const body = ApiBody({ schema: { type: 'object', required: ['inputs'], example: { inputs: EXAMPLE_INPUTS } } });
  const access = applyDecorators(Allow(...SCORING_ROLES), Route({ scores: true, body: 'jsonOrTensors' }));
  return applyDecorators(
    HttpCode(200),
    access,
    ApiModelName(),
    body,
    Operation('Score tensors', ['model_name', 'outputs']),
  );
}

@ApiTags('Protocols')
@Controller('v2')
export class OpenInferenceController {
  constructor(
    private readonly inference: OpenInferenceService,
    private readonly health: Health,
  ) {}

  @Get()
  @Readers()
  @Operation('Read the server metadata', ['name', 'version', 'extensions'])
  server(): object {
    return { name: 'presage', version: packageVersion, extensions: [] };
  }

  @Get('health/live')
  @Open()
  @Operation('Check that the server is live', ['live'])
  live(): object {
    return { live: true };
  }

  @Get('health/ready')
  @Open()
  @Operation('Check that the server is ready', ['ready'])
  serverReady(): object {
    return { live: true, ready: this.health.readiness().status === 'ok' };
  }

  @Get('models/:name')
  @Metadata()
  metadata(@Param() path: ModelPath, @Req() request: FastifyRequest): Promise<object> {
    return this.inference.metadata(path, request);
  }

  @Get('models/:name/versions/:version')
  @Metadata()
  @ApiVersion()
  versionMetadata(@Param() path: ModelPath, @Req() request: FastifyRequest): Promise<object> {
    return this.inference.metadata(path, request);
  }

  @Get('models/:name/ready')
  @Ready()
  ready(@Param() path: ModelPath, @Req() request: FastifyRequest): Promise<object> {
    return this.inference.ready(path, request);
  }

  @Get('models/:name/versions/:version/ready')
  @Ready()
  @ApiVersion()
  versionReady(@Param() path: ModelPath, @Req() request: FastifyRequest): Promise<object> {
    return this.inference.ready(path, request);
  }

  @Post('models/:name/infer')
  @Infer()
  infer(@Param() path: ModelPath, @Body() body: unknown, @Req() request: FastifyRequest): Promise<object> {
    return this.inference.infer(path, body, request);
  }

  @Post('models/:name/versions/:version/infer')
  @Infer()
  @ApiVersion()
  versionInfer(@Param() path: ModelPath, @Body() body: unknown, @Req() request: FastifyRequest): Promise<object> {
    return this.inference.infer(path, body, request);
  }
}
