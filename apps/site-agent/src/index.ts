export * from './agent.js';
export { agentLock, agentProcess, readContact } from './contact.js';
export * from './desk.js';
export * from './enrolment.js';
export { SiteFolder } from './site-folder.js';
export type { LogEntry } from './site-log.js';
