import type { RouteInput } from '../route.js';
import { DATASET_ROUTES } from './datasets.js';
import { LINK_ROUTES } from './link.js';
import { OPERATION_ROUTES } from './operations.js';
import { PLAN_ROUTES } from './plans.js';
import { RUN_ROUTES } from './runs.js';
import { SCHEDULE_ROUTES } from './schedules.js';
import { SITE_ROUTES } from './sites.js';
import { TOKEN_ROUTES } from './tokens.js';

export * from './audit.js';
export * from './datasets.js';
export * from './link.js';
export * from './operations.js';
export * from './plans.js';
export * from './reports.js';
export * from './runs.js';
export * from './schedules.js';
export * from './sites.js';
export * from './tokens.js';

export const ROUTES = {
  ...TOKEN_ROUTES,
  ...SITE_ROUTES,
  ...LINK_ROUTES,
  ...DATASET_ROUTES,
  ...PLAN_ROUTES,
  ...RUN_ROUTES,
  ...SCHEDULE_ROUTES,
  ...OPERATION_ROUTES,
};

/** What the handler of the named route receives. */
export type InputOf<Name extends keyof typeof ROUTES> = RouteInput<(typeof ROUTES)[Name]>;
