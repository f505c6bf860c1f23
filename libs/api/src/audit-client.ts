import { call, send, type Connection } from './connection.js';
import {
  AUDIT_ROUTES,
  type AuditEntry,
  type CheckpointView,
  type ComparisonView,
  type EntryFilter,
  type Inspection,
  type TraceView,
} from './routes/audit.js';

export interface AuditClient {
  entries(filter?: EntryFilter): Promise<AuditEntry[]>;
  checkpoint(fromSize?: number): Promise<CheckpointView>;
  /** JSON Lines, streamed. */
  exportLog(): Promise<Response>;
  inspect(): Promise<Inspection>;
  /** The text of the bundle's file. */
  bundle(runId: string, fromSize?: number): Promise<string>;
  trace(runId: string): Promise<TraceView>;
  compare(fromRunId: string, toRunId: string): Promise<ComparisonView>;
}

export function auditClient(connection: Connection): AuditClient {
  return {
    entries: (query = {}) => call(connection, AUDIT_ROUTES.listEntries, { query }),
    checkpoint: (fromSize) => call(connection, AUDIT_ROUTES.getCheckpoint, { query: { fromSize } }),
    exportLog: () => send(connection, AUDIT_ROUTES.exportLog, {}),
    inspect: () => call(connection, AUDIT_ROUTES.inspectLog, {}),
    bundle: async (id, fromSize) =>
      (await send(connection, AUDIT_ROUTES.getBundle, { params: { id }, query: { fromSize } })).text(),
    trace: (id) => call(connection, AUDIT_ROUTES.traceRun, { params: { id } }),
    compare: (from, id) => call(connection, AUDIT_ROUTES.compareRuns, { params: { id }, query: { from } }),
  };
}
