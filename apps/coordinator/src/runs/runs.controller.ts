import { Controller } from '@nestjs/common';
import { ROUTES, type InputOf, type OwnResult, type RunResult, type RunSummary, type RunView } from '#api';
import { Actor, Endpoint, Input } from '../http/index.js';
import { OwnResults } from './own-results.service.js';
import { ResultsService } from './results.service.js';
import { RunsService } from './runs.service.js';

@Controller()
export class RunsController {
  constructor(
    private readonly runs: RunsService,
    private readonly results: ResultsService,
    private readonly ownResults: OwnResults,
  ) {}

  @Endpoint(ROUTES.listRuns)
  list(@Input() { query }: InputOf<'listRuns'>): Promise<RunSummary[]> {
    return this.runs.list(query);
  }

  @Endpoint(ROUTES.startRun)
  start(@Input() { body }: InputOf<'startRun'>, @Actor() actor: string): Promise<RunView> {
    return this.runs.start(body, actor);
  }

  @Endpoint(ROUTES.getRun)
  async get(@Input() { params, query }: InputOf<'getRun'>): Promise<RunView> {
    if (query.wait > 0) await this.runs.wait(params.id, query.wait, query.after);
    return this.runs.view(params.id);
  }

  @Endpoint(ROUTES.cancelRun)
  cancel(@Input() { params }: InputOf<'cancelRun'>, @Actor() actor: string): Promise<RunView> {
    return this.runs.cancel(params.id, actor);
  }

  @Endpoint(ROUTES.getSiteResult)
  siteResult(@Input() { params, query }: InputOf<'getSiteResult'>): Promise<OwnResult> {
    return this.ownResults.get(query.site, params.id);
  }

  @Endpoint(ROUTES.getResult)
  result(@Input() { params }: InputOf<'getResult'>): Promise<RunResult> {
    return this.results.get(params.id);
  }
}
