export * from './audit-client.js';
export * from './client.js';
export * from './connection.js';
export * as fields from './fields.js';
export type { ErrorBody } from './fields.js';
export * from './patient-table.js';
export * from './report-client.js';
export * from './route.js';
export * from './routes/index.js';
