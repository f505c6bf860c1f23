import { Injectable } from '@nestjs/common';
import { ownResult } from '#analysis';
import type { OfferedResult, OwnResult } from '#api';
import { Store } from '../database/store.js';
import { Refusal } from '../http/index.js';
import { ResultsService } from './results.service.js';
import { resultsOfferedTo } from './runs.repository.js';

/** What a site gets back from a run without internal data: the common model and its own, and nothing of any other site. */
@Injectable()
export class OwnResults {
  constructor(
    private readonly store: Store,
    private readonly results: ResultsService,
  ) {}

  list(siteId: string): Promise<OfferedResult[]> {
    return resultsOfferedTo(this.store.manager, siteId);
  }

  async get(siteId: string, runId: string): Promise<OwnResult> {
    const [offered] = await resultsOfferedTo(this.store.manager, siteId, runId);
    const result = offered && ownResult((await this.results.get(runId)).result, offered.study);
    if (result) return { ...offered, result };
    const message = `Run ${runId} has no result for this site. A site gets one from each run without internal data that succeeded with its summary.`;
    throw new Refusal(404, 'no-own-result', message);
  }
}
