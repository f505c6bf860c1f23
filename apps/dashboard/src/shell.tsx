import type { VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { AUDIT_ROUTES, ROUTES, type Route } from '#api';
import { href, useAddress, type Address, type Query } from './address.js';
import { useMay, connect, useSession } from './data/session.js';
import { AdminPage } from './pages/admin/admin-page.js';
import { AuditPage } from './pages/audit/audit-page.js';
import { PlanEditorPage } from './pages/plans/plan-editor-page.js';
import { PlanPage } from './pages/plans/plan-page.js';
import { PlansPage } from './pages/plans/plans-page.js';
import { RunPage } from './pages/runs/run-page.js';
import { RunsPage } from './pages/runs/runs-page.js';
import { SchedulePage } from './pages/schedules/schedule-page.js';
import { SchedulesPage } from './pages/schedules/schedules-page.js';
import { SitesPage } from './pages/sites/sites-page.js';
import { focusHeading, Page } from './parts/page.js';
import { Empty, Problem } from './parts/states.js';

interface PageEntry {
  path: string;
  View(props: { id: string; query: Query }): VNode;
  needs: Route;
  /** Its name in the menu. */
  menu?: string;
}

const PAGES: PageEntry[] = [
  { path: '/runs', View: RunsPage, needs: ROUTES.listRuns, menu: 'Runs' },
  { path: '/runs/:id', View: RunPage, needs: ROUTES.getRun },
  { path: '/plans', View: PlansPage, needs: ROUTES.listPlans, menu: 'Plans' },
  { path: '/plans/new', View: PlanEditorPage, needs: ROUTES.submitPlan },
  { path: '/plans/:id', View: PlanPage, needs: ROUTES.getPlanVersion },
  { path: '/schedules', View: SchedulesPage, needs: ROUTES.listSchedules, menu: 'Schedules' },
  { path: '/schedules/:id', View: SchedulePage, needs: ROUTES.getSchedule },
  { path: '/sites', View: SitesPage, needs: ROUTES.listSites, menu: 'Sites' },
  { path: '/audit', View: AuditPage, needs: AUDIT_ROUTES.listEntries, menu: 'Audit log' },
  { path: '/admin', View: AdminPage, needs: ROUTES.listTokens, menu: 'Admin' },
];

const ID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/;

function Content({ path, query }: Address): VNode {
  const [crash, recover] = useErrorBoundary();
  const may = useMay();
  const { role } = useSession().me;
  const entry = PAGES.find((page) => page.path === path.replace(ID, ':id'));
  if (crash) {
    return (
      <Page title="This page cannot be shown">
        <Problem error={crash} retry={recover} />
      </Page>
    );
  }
  if (entry && may(entry.needs)) return <entry.View id={ID.exec(path)?.[0] ?? ''} query={query} />;
  return (
    <Page title={entry ? 'Not for this role' : 'No such page'}>
      <Empty>
        {entry ? `An ${role}’s token does not open this page.` : 'Nothing is at this address.'}{' '}
        <a href={href('/runs')}>Go to the runs</a>.
      </Empty>
    </Page>
  );
}

export function Shell(): VNode {
  const address = useAddress();
  const path = address.path === '/' ? '/runs' : address.path;
  const { token, me, signOut } = useSession();
  const leave = (): void => {
    if (me.isSession)
      connect(token)
        .signOut()
        .catch(() => undefined);
    signOut();
  };
  const may = useMay();
  return (
    <>
      <header class="top">
        <button class="skip" onClick={focusHeading}>
          Skip to the content
        </button>
        <span class="brand">
          <img src="icon.svg" alt="" /> Tributary
        </span>
        <nav aria-label="Main">
          {PAGES.filter(({ menu, needs }) => menu && may(needs)).map((page) => (
            <a href={href(page.path)} aria-current={path.startsWith(page.path) ? 'page' : undefined}>
              {page.menu}
            </a>
          ))}
        </nav>
        <div class="user">
          <span>
            {me.name} · {me.role}
          </span>
          <button onClick={leave}>Sign out</button>
        </div>
      </header>
      <main>
        <Content key={path} path={path} query={address.query} />
      </main>
    </>
  );
}
