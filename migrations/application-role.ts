import { restrictAuditLog } from './audit-log.js';

/** Plan versions, requests and results are written once: the application can erase their content, but not change it. */
export async function grantApplicationRole(
  owner: { query(sql: string): Promise<unknown> },
  role: string,
): Promise<void> {
  const quoted = `"${role.replaceAll('"', '""')}"`;
  await owner.query(`
    GRANT SELECT ON migrations TO ${quoted};
    GRANT SELECT, INSERT ON deployment, site_keys, plans, plan_versions, requests, results TO ${quoted};
    GRANT SELECT, INSERT, UPDATE ON tokens, sites, schedules, runs, exchanges, webhook_deliveries, dead_letters
      TO ${quoted};
    GRANT SELECT, UPDATE ON listening TO ${quoted};
    GRANT SELECT, INSERT, UPDATE, DELETE ON datasets TO ${quoted};
    GRANT EXECUTE ON FUNCTION erase_plan_version TO ${quoted};
  `);
  await restrictAuditLog(owner, role);
}
