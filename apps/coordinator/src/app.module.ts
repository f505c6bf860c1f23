import { Module, type DynamicModule, type Provider } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { AuditModule } from './audit/index.js';
import { SignInService } from './auth/sign-in.service.js';
import { TokensController } from './auth/tokens.controller.js';
import { TokensService } from './auth/tokens.service.js';
import { CONFIG, type Config } from './config.js';
import { DashboardController } from './dashboard/dashboard.controller.js';
import { Notifications } from './database/notifications.js';
import { Store } from './database/store.js';
import { DatasetsController } from './datasets/datasets.controller.js';
import { DatasetsService } from './datasets/datasets.service.js';
import { DeadLettersController } from './dead-letters/dead-letters.controller.js';
import { DeadLettersService } from './dead-letters/dead-letters.service.js';
import { FitPool } from './fitting/fit-pool.js';
import { RouteTable } from './http/route-table.js';
import { Identity } from './identity/identity.js';
import { Log } from './logging/log.js';
import { Background } from './operations/background.js';
import { Metrics } from './operations/metrics.js';
import { OperationsController } from './operations/operations.controller.js';
import { ErasureService } from './plans/erasure.service.js';
import { PlanChecks } from './plans/plan-checks.service.js';
import { PlansController } from './plans/plans.controller.js';
import { PlansService } from './plans/plans.service.js';
import { Queues } from './queues/queues.js';
import { ReportsController } from './reports/reports.controller.js';
import { Deadlines } from './runs/deadlines.js';
import { Dispatch } from './runs/dispatch.js';
import { OwnResults } from './runs/own-results.service.js';
import { RepliesService } from './runs/replies.service.js';
import { RequestsService } from './runs/requests.service.js';
import { ResultsService } from './runs/results.service.js';
import { RunLifecycle } from './runs/run-lifecycle.js';
import { RunSteps } from './runs/run-steps.js';
import { RunsController } from './runs/runs.controller.js';
import { RunsService } from './runs/runs.service.js';
import { HistoryService } from './schedules/history.service.js';
import { SchedulesController } from './schedules/schedules.controller.js';
import { SchedulesService } from './schedules/schedules.service.js';
import { ContactsService } from './sites/contacts.service.js';
import { DictionariesService } from './sites/dictionaries.service.js';
import { EnrolmentService } from './sites/enrolment.service.js';
import { LinkController } from './sites/link.controller.js';
import { LinkService } from './sites/link.service.js';
import { QueueAccess } from './sites/queue-access.js';
import { SiteInboxes } from './sites/site-inboxes.js';
import { SiteProofs } from './sites/site-proofs.js';
import { SitesController } from './sites/sites.controller.js';
import { SitesService } from './sites/sites.service.js';
import { WebhooksService } from './webhooks/webhooks.service.js';

/** What is opened before Nest starts and closed after it stops. */
export interface Resources {
  config: Config;
  log: Log;
  database: DataSource;
  identity: Identity;
  queues: Queues;
  pool: FitPool;
}

const CONTROLLERS = [
  DashboardController,
  DatasetsController,
  DeadLettersController,
  LinkController,
  OperationsController,
  PlansController,
  ReportsController,
  RunsController,
  SchedulesController,
  SitesController,
  TokensController,
];

const SERVICES = [
  Background,
  ContactsService,
  DatasetsService,
  DeadLettersService,
  Deadlines,
  DictionariesService,
  Dispatch,
  EnrolmentService,
  ErasureService,
  HistoryService,
  LinkService,
  Metrics,
  OwnResults,
  Notifications,
  PlanChecks,
  PlansService,
  QueueAccess,
  RepliesService,
  RequestsService,
  ResultsService,
  RouteTable,
  RunLifecycle,
  RunSteps,
  RunsService,
  SchedulesService,
  SignInService,
  SiteInboxes,
  SiteProofs,
  SitesService,
  Store,
  TokensService,
  WebhooksService,
];

@Module({})
export class AppModule {
  static register({ config, log, database, identity, queues, pool }: Resources): DynamicModule {
    const providers: Provider[] = [
      { provide: CONFIG, useValue: config },
      { provide: Log, useValue: log },
      { provide: DataSource, useValue: database },
      { provide: Identity, useValue: identity },
      { provide: Queues, useValue: queues },
      { provide: FitPool, useValue: pool },
      ...SERVICES,
    ];
    const imports = [AuditModule.register(identity)];
    return { module: AppModule, global: true, imports, controllers: CONTROLLERS, providers, exports: providers };
  }
}
