import { Body, Controller, Header, HttpCode, Post, Req } from '@nestjs/common';
import { ApiBody, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { FastifyRequest } from 'fastify';
import type { JsonBody } from '../platform/http/json-body.js';
import { JSON_ANSWER_TYPE, type Payload } from '../platform/http/json-writer.js';
import { Allow, Route } from '../platform/http/route-options.js';
import { predictLimits, SCORING_ROLES } from './predict-shortcut.js';
import { PREDICT_EXAMPLE, PredictAnswerDto, PredictRequestDto } from './predictions.dto.js';
import { PredictionsService } from './predictions.service.js';

@ApiTags('Predictions')
@Controller()
export class PredictionsController {
  constructor(private readonly predictions: PredictionsService) {}

  @Post('predict')
  @HttpCode(200)
  @Header('content-type', JSON_ANSWER_TYPE)
  @Allow(...SCORING_ROLES)
  @Route({ scores: true, body: 'scannedJson', json: predictLimits })
  @ApiOperation({
    summary: 'Score raw records',
    description: '`GET /models/{ref}` gives an example body for any model.',
  })
  @ApiBody({ type: PredictRequestDto, examples: { 'A synthetic booking': { value: PREDICT_EXAMPLE } } })
  @ApiOkResponse({ type: PredictAnswerDto })
  predict(@Body() body: JsonBody | undefined, @Req() request: FastifyRequest): Payload | Promise<Payload> {
    return this.predictions.predictFromJson(body, request);
  }
}
