import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance } from 'fastify';
import { type LoadedModel, LoadedModels } from '../models/loaded-models.js';
import { Recorders } from '../monitoring/recording/recorders.js';
import { checkModelAccess } from '../platform/http/caller.js';
import type { Caller } from '../platform/http/route-options.js';
import { predictionsJson } from './predict-answer.js';
import { modelRefIn, readPredictRequest } from './predict-request.js';
import { ServedModel } from './served-model.js';

/** One scoring request. It learns which version served it, so that its status and time count under that version. */
export interface Exchange {
  caller: Caller;
  served?: ServedModel;
}

@Injectable()
export class PredictionsService implements OnModuleInit {
  private readonly served = new WeakMap<LoadedModel, ServedModel>();

  constructor(
    private readonly loaded: LoadedModels,
    private readonly recorders: Recorders,
    private readonly adapterHost: HttpAdapterHost,
  ) {
    loaded.on('load', (model) =>
      this.served.set(model, new ServedModel(model, recorders.open(model, model.reference))),
    );
    loaded.on('drop', (model) => recorders.close(this.servedFor(model).recorder));
  }

  onModuleInit(): void {
    this.adapterHost.httpAdapter?.getInstance<FastifyInstance>().addHook('onResponse', (request, reply, done) => {
      if (request.routeOptions.config.scores) this.count(request, reply.statusCode, reply.elapsedTime);
      done();
    });
  }

  /** The answer to POST /predict, as JSON text. One record on a loaded model never leaves the current tick. */
  predict(body: unknown, exchange: Exchange): string | Promise<string> {
    return andThen(this.modelFor(modelRefIn(body), exchange), (served) => {
      const request = readPredictRequest(body as Record<string, unknown>);
      const entries = andThen(served.score(request), (results) => predictionsJson(results, request.ids));
      return andThen(entries, (json) => `${served.answerHead}${json}}`);
    });
  }

  modelFor(ref: string, exchange: Exchange): ServedModel | Promise<ServedModel> {
    checkModelAccess(exchange.caller, ref);
    return andThen(
      this.loaded.find(ref) ?? this.loaded.fetch(ref),
      (model) => (exchange.served = this.servedFor(model)),
    );
  }

  count({ served }: Exchange, status: number, milliseconds: number): void {
    (served?.recorder.requests ?? this.recorders.withoutModel).record(status, milliseconds / 1000);
  }

  private servedFor(model: LoadedModel): ServedModel {
    return this.served.get(model) as ServedModel;
  }
}

/** Like `await`, but a value that is already there costs no promise. */
function andThen<Value, Result>(
  value: Value | Promise<Value>,
  next: (value: Value) => Result | Promise<Result>,
): Result | Promise<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
