import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Header } from '@nestjs/common';
import { prometheusContentType } from 'prom-client';
import { IsNull } from 'typeorm';
import { ROUTES, type CoordinatorStatus } from '#api';
import { SOFTWARE_VERSION } from '#common';
import { Store } from '../database/store.js';
import { DeadLettersService } from '../dead-letters/dead-letters.service.js';
import { Endpoint, Refusal } from '../http/index.js';
import { RouteTable } from '../http/route-table.js';
import { Identity } from '../identity/identity.js';
import { Queues } from '../queues/queues.js';
import { Run } from '../runs/run.entities.js';
import { Site } from '../sites/site.entity.js';
import { Background } from './background.js';
import { Metrics } from './metrics.js';
import { openApiDocument } from './openapi.js';

const PROBE_MS = 2000;

@Controller()
export class OperationsController {
  private document?: object;

  constructor(
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly identity: Identity,
    private readonly deadLetters: DeadLettersService,
    private readonly metrics: Metrics,
    private readonly table: RouteTable,
    private readonly background: Background,
  ) {}

  @Endpoint(ROUTES.health)
  health(): { status: 'ok' } {
    return { status: 'ok' };
  }

  @Endpoint(ROUTES.ready)
  async ready(): Promise<{ status: 'ok' }> {
    const answered = this.store.manager.query('SELECT 1').then(
      () => true,
      () => false,
    );
    const [database, queue] = await Promise.all([
      Promise.race([answered, sleep(PROBE_MS, false, { ref: false })]),
      this.queues.broker.isReachable(PROBE_MS),
    ]);
    if (!database || !queue)
      throw new Refusal(503, 'unavailable', `The ${database ? 'queue' : 'database'} does not answer.`);
    if (this.background.isStuck)
      throw new Refusal(503, 'unavailable', "The sweep does not get through. The coordinator's log says why.");
    return { status: 'ok' };
  }

  @Endpoint(ROUTES.openApi)
  openApi(): object {
    const routes = new Set(this.table.routes.flatMap(({ route }) => route ?? []));
    return (this.document ??= openApiDocument([...routes]));
  }

  @Endpoint(ROUTES.getStatus)
  async status(): Promise<CoordinatorStatus> {
    return {
      software: SOFTWARE_VERSION,
      origin: this.identity.origin,
      publicKey: this.identity.keys.publicKey,
      queueReachable: await this.queues.broker.isReachable(),
      openRuns: await this.store.manager.countBy(Run, { endedAt: IsNull() }),
      deadLetters: await this.deadLetters.count(),
    };
  }

  @Endpoint(ROUTES.metrics)
  @Header('content-type', prometheusContentType)
  async scrape(): Promise<string> {
    const { metrics } = this;
    const status = await this.status();
    const sites = await this.store.manager.findBy(Site, { status: 'active' });
    metrics.openRuns.set(status.openRuns);
    metrics.deadLetters.set(status.deadLetters);
    metrics.queueUp.set(Number(status.queueReachable));
    metrics.lastContact.reset();
    for (const { name, lastContactAt } of sites) metrics.lastContact.set({ site: name }, Number(lastContactAt) / 1000);
    return metrics.registry.metrics();
  }
}
