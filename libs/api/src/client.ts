import { call, type Connection } from './connection.js';
import type { Route, RouteArguments, RouteResponse } from './route.js';
import { hasEnded, ROUTES, type RunView } from './routes/index.js';

type Routes = typeof ROUTES;
type Name = Exclude<keyof Routes, 'metrics' | 'openApi'>;

/** Path parameters in their order, then the body or the query. */
type Arguments<R extends Route, Given = RouteArguments<R>> = [
  ...(Given extends { params: { version: unknown } }
    ? [id: string, version: number]
    : Given extends { params: unknown }
      ? [id: string]
      : []),
  ...(Given extends { body: infer Body } ? [body: Body] : Given extends { query: infer Query } ? [query?: Query] : []),
];

/** A method for each JSON route: `client.getRun(id, { wait: 30 })`, `client.startRun({ plan: 'relapse' })`. */
export type Client = { [N in Name]: (...values: Arguments<Routes[N]>) => Promise<RouteResponse<Routes[N]>> } & {
  connection: Connection;
  /** Follows a run to its end. `onChange` sees it at once and after every change. */
  waitForRun(id: string, onChange?: (run: RunView) => void): Promise<RunView>;
};

/** Below the 20 seconds after which some gateways cut a quiet connection. */
const LONG_POLL_SECONDS = 15;

export function createClient(connection: Connection): Client {
  const methods = Object.entries<Route>(ROUTES).map(([name, route]) => {
    const keys = Object.keys(route.params?.shape ?? {});
    const method = (...values: unknown[]): Promise<unknown> =>
      call(connection, route, {
        params: Object.fromEntries(keys.map((key, index) => [key, values[index]])),
        query: route.query && values[keys.length],
        body: route.body && values[keys.length],
      } as RouteArguments<Route>);
    return [name, method];
  });

  async function waitForRun(id: string, onChange?: (run: RunView) => void): Promise<RunView> {
    for (let revision = -1; ;) {
      const query = { wait: LONG_POLL_SECONDS, after: onChange && revision };
      const run = await call(connection, ROUTES.getRun, { params: { id }, query });
      if (run.revision > revision) onChange?.(run);
      if (hasEnded(run)) return run;
      revision = run.revision;
    }
  }

  return { ...Object.fromEntries(methods), connection, waitForRun } as Client;
}
