import { errorBodySchema } from './fields.js';
import { API_PREFIX, type Route, type RouteArguments, type RouteResponse } from './route.js';

export interface Connection {
  /** The coordinator's address, without `/api/v1`. */
  url: string;
  token?: string;
  /** A site's proof of its key, in place of a token. */
  authorization?: () => string;
  /** In place of the global one, to go through a proxy or trust another authority. */
  fetch?: typeof fetch;
  /** Aborts every request made through this connection. */
  signal?: AbortSignal;
}

/** The coordinator said no, or (with status 0 and code `unreachable`) said nothing. */
export class ApiError extends Error {
  override readonly name = 'ApiError';

  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    /** How long the coordinator, or a proxy in front of it, asked to be left alone. */
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

/** A response's `Retry-After`, which is seconds or a date. A date is read by the sender's own clock, where it gives that. */
export function retryAfterMs({ headers }: Pick<Response, 'headers'>): number | undefined {
  const given = headers.get('retry-after')?.trim() ?? '';
  if (/^\d+$/.test(given)) return Number(given) * 1000;
  const until = given.endsWith('GMT') ? Date.parse(given) : NaN;
  return Number.isNaN(until) ? undefined : Math.max(0, until - (Date.parse(headers.get('date') ?? '') || Date.now()));
}

type Values = Record<string, unknown>;

function addressOf(connection: Connection, route: Route, params: Values = {}, query: Values = {}): string {
  const path = route.path.replace(/:(\w+)/g, (_match, key: string) => encodeURIComponent(String(params[key])));
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const search = new URLSearchParams(given.map(([key, value]): [string, string] => [key, String(value)])).toString();
  return `${connection.url.replace(/\/+$/, '')}${API_PREFIX}${path}${search && `?${search}`}`;
}

function unreachable(connection: Connection, error: unknown): unknown {
  if (connection.signal?.aborted) return error;
  let cause = error as { cause?: unknown; code?: unknown; message?: string };
  while (cause.cause instanceof Error) cause = cause.cause;
  const [code, message = ''] = [typeof cause.code === 'string' ? cause.code : '', cause.message];
  const proxied = /^Proxy (?:response|Authentication).*?\((\d+)\)/.exec(message)?.[1];
  const detail = proxied ? `the proxy answered with HTTP ${proxied}` : code || (cause === error ? '' : message);
  let advice = '';
  if (proxied === '407') advice = ' Put its user name and password in the address of the proxy.';
  if (/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/.test(code))
    advice = ' If it has a private authority, name its file with --ca or TRIBUTARY_CA_FILE.';
  return new ApiError(
    0,
    'unreachable',
    `No coordinator answers at ${connection.url}${detail ? ` (${detail})` : ''}.${advice}`,
  );
}

function unexpected(connection: Connection, response: Response): ApiError {
  const message = `${connection.url} answered with HTTP ${response.status}, but not as a Tributary coordinator does.`;
  return new ApiError(response.status, 'unexpected-response', message, retryAfterMs(response));
}

/** The raw response to a route, for text and streams. Any status but success throws an `ApiError`. */
export async function send<R extends Route>(
  connection: Connection,
  route: R,
  input: RouteArguments<R>,
): Promise<Response> {
  const { params, query, body } = input as { params?: Values; query?: Values; body?: unknown };
  const { token, authorization, fetch: send = fetch } = connection;
  const credential = token === undefined ? authorization?.() : `Bearer ${token}`;
  const response = await send(addressOf(connection, route, params, query), {
    method: route.method,
    headers: {
      ...(credential !== undefined && { authorization: credential }),
      ...(body !== undefined && { 'content-type': 'application/json' }),
    },
    body: body === undefined ? undefined : JSON.stringify(body),
    // A redirect could carry a one-time code to another host.
    redirect: 'error',
    signal: connection.signal,
  }).catch((error: unknown) => Promise.reject(unreachable(connection, error)));
  if (response.ok) return response;

  const refusal = errorBodySchema.safeParse(await response.json().catch(() => undefined));
  if (!refusal.success) throw unexpected(connection, response);
  throw new ApiError(response.status, refusal.data.error.code, refusal.data.error.message, retryAfterMs(response));
}

/** The JSON answer to a route. */
export async function call<R extends Route>(
  connection: Connection,
  route: R,
  input: RouteArguments<R>,
): Promise<RouteResponse<R>> {
  const response = await send(connection, route, input);
  if (!route.response) return undefined as RouteResponse<R>;
  return (await response.json().catch((error: unknown) => {
    throw error instanceof SyntaxError ? unexpected(connection, response) : unreachable(connection, error);
  })) as RouteResponse<R>;
}
