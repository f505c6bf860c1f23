export type { Job } from 'bullmq';
export * from './broker.js';
export * from './names.js';
export * from './site-access.js';
export { describeAddress, type BrokerOptions } from './transport.js';
export { redisDatabase } from './redis-transport.js';
