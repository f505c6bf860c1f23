import 'reflect-metadata';

export { checkConfig, checkSomeConfig, type CoordinatorConfig } from './config.js';
export { issueAdminToken, migrateDatabase } from './maintenance.js';
export { startCoordinator, type Coordinator } from './start.js';
