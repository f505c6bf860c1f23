import { Readable } from 'node:stream';
import { Controller, Inject, StreamableFile } from '@nestjs/common';
import {
  AUDIT_ROUTES,
  type AuditEntry,
  type CheckpointView,
  type ComparisonView,
  type Inspection,
  type RouteInput,
  type TraceView,
} from '#api';
import { parseCheckpoint, type LogIdentity } from '#audit';
import { DataProblem, FitPool } from '../fitting/fit-pool.js';
import { Endpoint, Input, Refusal } from '../http/index.js';
import { AuditService, LOG_IDENTITY } from './audit.service.js';
import { BundlesService } from './bundles.service.js';
import { EntriesService } from './entries.service.js';
import { InspectionService } from './inspection.service.js';

type InputOf<Name extends keyof typeof AUDIT_ROUTES> = RouteInput<(typeof AUDIT_ROUTES)[Name]>;

const RECOMPUTE_MS = 240_000;

/** A bundle holds no rows, so what is wrong with it may be told. */
function refuseEvidence(error: unknown): never {
  throw error instanceof DataProblem ? new Refusal(409, error.code, error.details()) : error;
}

@Controller()
export class AuditController {
  constructor(
    private readonly audit: AuditService,
    private readonly entries: EntriesService,
    private readonly bundles: BundlesService,
    private readonly inspection: InspectionService,
    private readonly pool: FitPool,
    @Inject(LOG_IDENTITY) private readonly identity: LogIdentity,
  ) {}

  @Endpoint(AUDIT_ROUTES.listEntries)
  list(@Input() { query }: InputOf<'listEntries'>): Promise<AuditEntry[]> {
    return this.entries.list(query);
  }

  @Endpoint(AUDIT_ROUTES.getCheckpoint)
  async checkpoint(@Input() { query }: InputOf<'getCheckpoint'>): Promise<CheckpointView> {
    const { checkpoint, consistency } = await this.audit.logUpdate(query.fromSize ?? 0);
    return { ...parseCheckpoint(checkpoint), publicKey: this.identity.keys.publicKey, checkpoint, consistency };
  }

  @Endpoint(AUDIT_ROUTES.exportLog)
  async export(): Promise<StreamableFile> {
    const lines = Readable.from(await this.entries.export(), { objectMode: false });
    return new StreamableFile(lines, { type: AUDIT_ROUTES.exportLog.produces });
  }

  @Endpoint(AUDIT_ROUTES.inspectLog)
  inspect(): Promise<Inspection> {
    return this.inspection.inspect();
  }

  @Endpoint(AUDIT_ROUTES.getBundle)
  async bundle(@Input() { params, query }: InputOf<'getBundle'>): Promise<StreamableFile> {
    const text = await this.bundles.build(params.id, query.fromSize);
    return new StreamableFile(Buffer.from(text), { type: AUDIT_ROUTES.getBundle.produces });
  }

  @Endpoint(AUDIT_ROUTES.traceRun)
  async trace(@Input() { params }: InputOf<'traceRun'>): Promise<TraceView> {
    const bundle = await this.bundles.build(params.id);
    return this.pool.run('trace', bundle, AbortSignal.timeout(RECOMPUTE_MS)).catch(refuseEvidence);
  }

  @Endpoint(AUDIT_ROUTES.compareRuns)
  async compare(@Input() { params, query }: InputOf<'compareRuns'>): Promise<ComparisonView> {
    const bundles = [await this.bundles.build(query.from), await this.bundles.build(params.id)];
    return this.pool.run('compare', bundles, AbortSignal.timeout(RECOMPUTE_MS)).catch(refuseEvidence);
  }
}
