import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { Role } from '#api';
import { AppModule } from './app.module.js';
import { AuditService } from './audit/index.js';
import { TokensService } from './auth/tokens.service.js';
import { checkConfig, type Config, type CoordinatorConfig } from './config.js';
import { openDatabase } from './database/migrate.js';
import { Notifications } from './database/notifications.js';
import { FitPool } from './fitting/fit-pool.js';
import { RouteTable, type ServedRoute } from './http/route-table.js';
import { configureServer, createAdapter, listen } from './http/server.js';
import { loadIdentity } from './identity/identity.js';
import { Log } from './logging/log.js';
import { Background } from './operations/background.js';
import { Queues } from './queues/queues.js';

export interface Coordinator {
  url: string;
  publicKey: string;
  routes: ServedRoute[];
  /** For a caller in the same process. It revokes a live token of the same name. */
  issueToken(name: string, role: Role): Promise<string>;
  /** Answers what was asked, lets short jobs finish, and leaves the rest to the next coordinator. */
  close(): Promise<void>;
}

const DRAIN_MS = 5000;

async function closeServer(app: NestFastifyApplication): Promise<void> {
  const server = app.getHttpServer();
  // A connection that was busy when closing began would otherwise stay open for its keep-alive time.
  const idle = setInterval(() => server.closeIdleConnections(), 20);
  const cutOff = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await app.close().finally(() => [idle, cutOff].forEach(clearTimeout));
}

function warnOfRisks({ host, tls, trustProxy }: Config, canRewriteLog: boolean, log: Log): void {
  if (canRewriteLog) log.warn({}, 'the database role owns the audit log; give the application a restricted role');
  if (!tls && trustProxy.length === 0 && !/^(127\.|::1$|localhost$)/.test(host)) {
    log.warn(
      { host },
      'listening beyond loopback without TLS; tokens travel in the clear unless a proxy encrypts them',
    );
  }
}

/** What `serve`, `run` and `demo` all start. It handles no signals: the caller closes it. */
export async function startCoordinator(input: CoordinatorConfig): Promise<Coordinator> {
  const config = checkConfig(input);
  const log = new Log(config);
  if (config.logsConsole) log.adoptConsole();
  const opened: (() => unknown)[] = [];
  async function closeAll(): Promise<void> {
    for (const close of opened.splice(0).reverse()) {
      await Promise.resolve(close()).catch((error: unknown) => log.trouble('could not close cleanly', error));
    }
  }

  try {
    const adapter = createAdapter(config);
    // First, so that its thread loads the estimator while the rest starts.
    const pool = new FitPool((error) => log.trouble('a fitting thread failed', error));
    opened.push(() => pool.close());
    const database = await openDatabase(config.databaseUrl, config.ownerDatabaseUrl);
    opened.push(() => database.destroy());
    const identity = await loadIdentity(database, config.signingKeyFile);
    const queues = new Queues(config, identity, log);
    opened.push(() => queues.broker.close());

    const root = AppModule.register({ config, log, database, identity, queues, pool });
    const options = { logger: false, abortOnError: false, bodyParser: false } as const;
    const app = await NestFactory.create<NestFastifyApplication>(root, adapter, options);
    const background = app.get(Background);
    opened.push(
      () => closeServer(app),
      () => app.get(Notifications).close(),
      () => background.stop(),
    );
    await configureServer(app, config);
    await background.connect();
    const url = await listen(app, config);
    background.start();
    warnOfRisks(config, await app.get(AuditService).roleCanRewrite(), log);
    log.info({ url, keyId: identity.keyId }, 'listening');

    let closing: Promise<void> | undefined;
    const tokens = app.get(TokensService);
    return {
      url,
      publicKey: identity.keys.publicKey,
      routes: app.get(RouteTable).routes,
      issueToken: async (name, role) => (await tokens.create({ name, role }, 'operator', { replace: true })).token,
      close: () => (closing ??= closeAll().then(() => log.info({}, 'stopped'))),
    };
  } catch (error) {
    await closeAll();
    throw error;
  }
}
