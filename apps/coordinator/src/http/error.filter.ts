import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { ErrorBody } from '#api';
import { InputError, TributaryError } from '#common';
import { isOutage } from '#postgres';
import type { Log } from '../logging/log.js';
import { Refusal } from './refusal.js';

/** What the framework turned down before any handler ran. */
function frameworkRefusal(status: number, request: FastifyRequest): Refusal {
  if (status === 404) return new Refusal(404, 'no-such-route', 'There is no such route. See /api/v1/openapi.json.');
  if (status === 413) {
    return new Refusal(413, 'too-large', `This route takes a body of at most ${request.routeOptions.bodyLimit} bytes.`);
  }
  if (status === 415) return new Refusal(415, 'not-json', 'Send the body as application/json.');
  return new Refusal(status, 'invalid-request', 'The request cannot be read. A body must be valid JSON.');
}

@Catch()
export class ErrorFilter implements ExceptionFilter {
  constructor(private readonly log: Log) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    const { status, code, message } = this.refusalFor(error, http.getRequest());
    const reply = http.getResponse<FastifyReply>();
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    void reply
      .status(status)
      .type('application/json')
      .send({ error: { code, message } } satisfies ErrorBody);
  }

  private refusalFor(error: unknown, request: FastifyRequest): Refusal {
    if (error instanceof Refusal) return error;
    if (error instanceof InputError) return new Refusal(400, error.code, error.message);
    const status = error instanceof HttpException ? error.getStatus() : (error as { statusCode?: number }).statusCode;
    if (status !== undefined && status < 500) return frameworkRefusal(status, request);

    this.log.trouble(`could not answer ${request.method} ${request.routeOptions.url}`, error);
    if (isOutage(error)) return new Refusal(503, 'unavailable', 'The database does not answer. Try again shortly.');
    if (error instanceof TributaryError) return new Refusal(500, error.code, error.message);
    return new Refusal(500, 'internal-error', "Something went wrong. The coordinator's log has the details.");
  }
}
