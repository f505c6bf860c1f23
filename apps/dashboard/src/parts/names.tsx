import type { VNode } from 'preact';
import type { PlanVersionView } from '#api';
import { href } from '../address.js';
import { Status } from './status.js';

export const shortId = (id: string): string => id.slice(0, 8);

/** Who did something, without the audit log's prefix. */
export const actorText = (actor: string): string =>
  actor.startsWith('schedule:') ? 'a schedule' : actor.replace(/^(token|person):/, '');

export function RunLink({ id }: { id: string }): VNode {
  return (
    <a href={href(`/runs/${id}`)}>
      <code>{shortId(id)}</code>
    </a>
  );
}

export function PlanLink({ plan }: { plan: { id: string; name: string; version: number | null } }): VNode {
  return (
    <>
      <a href={href(`/plans/${plan.id}`, { version: plan.version ?? undefined })}>{plan.name}</a>{' '}
      <small>{plan.version === null ? 'latest' : `v${plan.version}`}</small>
    </>
  );
}

export function PlanFormula({ plan: { formula, erasedAt, holdsPatients } }: { plan: PlanVersionView }): VNode {
  if (erasedAt) return <Status name="erased" />;
  return (
    <>
      <code>{formula}</code> {holdsPatients && <Status name="patients" />}
    </>
  );
}
