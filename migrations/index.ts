import { AgentStates1700000000004 } from './agent-states.js';
import { AuditLog1700000000000 } from './audit-log.js';
import { Coordinator1700000000001 } from './coordinator.js';
import { Erasure1700000000006 } from './erasure.js';
import { LinksAndSessions1700000000002 } from './links-and-sessions.js';
import { Outages1700000000003 } from './outages.js';
import { Rounds1700000000005 } from './rounds.js';

export { grantApplicationRole } from './application-role.js';
export { restrictAuditLog } from './audit-log.js';

export const MIGRATIONS = [
  AuditLog1700000000000,
  Coordinator1700000000001,
  LinksAndSessions1700000000002,
  Outages1700000000003,
  AgentStates1700000000004,
  Rounds1700000000005,
  Erasure1700000000006,
];
