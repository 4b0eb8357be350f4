import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { PROBLEM_TYPE, problemFor } from './problem.js';
import type { RouteOptions } from './route-options.js';

export function sendProblem(reply: FastifyReply, error: unknown, route: RouteOptions = {}): void {
  const problem = problemFor(error);
  if (reply.raw.headersSent) return void reply.raw.destroy();
  void reply.status(problem.status).removeHeader('content-disposition');
  if (problem.status === 401) {
    void reply.header(
      'www-authenticate',
      route.browserPage ? 'Basic realm="Presage: a key as the password"' : 'Bearer',
    );
  }
  if (problem.status === 503) void reply.header('retry-after', '2');
  const foreign = route.foreignError?.(problem);
  if (foreign) void reply.status(foreign.status).type('application/json').send(JSON.stringify(foreign.body));
  else void reply.type(PROBLEM_TYPE).send(JSON.stringify(problem));
}

@Catch()
export class ProblemFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    sendProblem(reply, error, reply.request.routeOptions.config);
  }
}
