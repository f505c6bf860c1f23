import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LessThanOrEqual, type EntityManager } from 'typeorm';
import type { NewSchedule, ScheduleView } from '#api';
import { isoOrNull } from '../database/columns.js';
import { Store } from '../database/store.js';
import { notFound, Refusal } from '../http/index.js';
import { Log } from '../logging/log.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { findVersion } from '../plans/plans.service.js';
import { Queues } from '../queues/queues.js';
import { RunLifecycle } from '../runs/run-lifecycle.js';
import { RunsService } from '../runs/runs.service.js';
import { Schedule } from './schedule.entity.js';
import { checkTiming, isAbbreviation, nextTick } from './ticks.js';

const ACTIONS = { active: 'schedule.resumed', paused: 'schedule.paused', removed: 'schedule.removed' };

function scheduleView(schedule: Schedule, failuresInARow = 0): ScheduleView {
  const { id, planId, planName, planVersion, cron, timeZone, quorum, deadlineSeconds, status, createdBy } = schedule;
  return {
    id,
    plan: { id: planId, name: planName, version: planVersion },
    cron,
    timeZone,
    quorum,
    deadlineSeconds,
    status,
    nextTickAt: isoOrNull(schedule.nextTickAt),
    lastTickAt: isoOrNull(schedule.lastTickAt),
    failuresInARow,
    createdAt: schedule.createdAt.toISOString(),
    createdBy,
  };
}

async function scheduleViews(manager: EntityManager, schedules: Schedule[]): Promise<ScheduleView[]> {
  const failing = await manager.query<{ id: string; failures: number }[]>(
    `SELECT schedule.id, (
       SELECT count(*)::int FROM runs WHERE schedule_id = schedule.id AND status = 'failed' AND position > (
         SELECT coalesce(max(position), -1) FROM runs WHERE schedule_id = schedule.id AND status = 'succeeded')
     ) AS failures FROM unnest($1::uuid[]) AS schedule (id)`,
    [schedules.map(({ id }) => id)],
  );
  const failures = new Map(failing.map((row) => [row.id, row.failures]));
  return schedules.map((schedule) => scheduleView(schedule, failures.get(schedule.id)));
}

/** A delayed BullMQ job wakes one coordinator at each tick. Whether a tick is due is decided in PostgreSQL. */
@Injectable()
export class SchedulesService {
  constructor(
    private readonly store: Store,
    private readonly runs: RunsService,
    private readonly lifecycle: RunLifecycle,
    private readonly queues: Queues,
    private readonly log: Log,
  ) {}

  async list(): Promise<ScheduleView[]> {
    const { manager } = this.store;
    return scheduleViews(manager, await manager.find(Schedule, { order: { createdAt: 'DESC' } }));
  }

  async get(id: string): Promise<ScheduleView> {
    const schedule = await this.store.manager.findOneBy(Schedule, { id });
    if (!schedule) throw notFound('schedule', id);
    return (await scheduleViews(this.store.manager, [schedule]))[0];
  }

  async create(terms: NewSchedule, actor: string): Promise<ScheduleView> {
    checkTiming(terms);
    const { planId, name } = await this.runs.planFor(terms);
    const { cron, timeZone, deadlineSeconds, version = null, quorum = null } = terms;
    const createdAt = new Date();
    const schedule: Schedule = {
      id: randomUUID(),
      planId,
      planName: name,
      planVersion: version,
      cron,
      timeZone,
      quorum,
      deadlineSeconds,
      status: 'active',
      nextTickAt: nextTick(terms, createdAt),
      lastTickAt: null,
      createdAt,
      createdBy: actor,
    };
    await this.store.transaction(async (tx) => {
      await tx.insert(Schedule, schedule);
      const details = { cron, timeZone, version, quorum, deadlineSeconds };
      await tx.audit({ actor, action: 'schedule.created', subjects: { schedule: schedule.id, plan: name }, details });
      tx.afterCommit(() => this.setTimer(schedule));
    });
    return scheduleView(schedule);
  }

  /** Ticks that pass during a pause are not made up for. */
  setStatus(id: string, status: Schedule['status'], actor: string): Promise<ScheduleView> {
    return this.store.transaction(async (tx) => {
      const schedule = await tx.lock(Schedule, id);
      if (!schedule) throw notFound('schedule', id);
      if (schedule.status === status) return (await scheduleViews(tx.manager, [schedule]))[0];
      if (schedule.status === 'removed')
        throw new Refusal(409, 'schedule-removed', 'The schedule was removed. Make a new one.');
      await tx.update(Schedule, schedule, {
        status,
        nextTickAt: status === 'active' ? nextTick(schedule, new Date()) : null,
      });
      await tx.audit({ actor, action: ACTIONS[status], subjects: { schedule: id, plan: schedule.planName } });
      tx.afterCommit(() => this.setTimer(schedule));
      return (await scheduleViews(tx.manager, [schedule]))[0];
    });
  }

  fire(id: string): Promise<void> {
    return this.store.transaction(async (tx) => {
      const schedule = await tx.lock(Schedule, id);
      const now = new Date();
      if (!schedule?.nextTickAt || schedule.nextTickAt > now) return;
      const { nextTickAt: tick, quorum, deadlineSeconds, planName, planVersion } = schedule;
      // However many ticks were missed, this one covers them all.
      await tx.update(Schedule, schedule, { lastTickAt: tick, nextTickAt: nextTick(schedule, now) });
      tx.afterCommit(() => this.setTimer(schedule));
      const plan = (await findVersion(tx.manager, planName, planVersion ?? undefined)) as PlanVersion;
      await this.lifecycle.start(tx, plan, { quorum, deadlineSeconds, scheduleId: id, tick }, `schedule:${id}`);
    });
  }

  /** For a tick whose job the queue has lost. */
  async fireOverdue(): Promise<void> {
    const overdue = await this.store.manager.findBy(Schedule, { nextTickAt: LessThanOrEqual(new Date()) });
    await this.log.each('fire a schedule', overdue, ({ id }) => this.fire(id));
  }

  async restoreTimers(): Promise<void> {
    await this.queues.removeJobSchedulers();
    for (const schedule of await this.store.manager.findBy(Schedule, { status: 'active' })) {
      this.setTimer(schedule);
      const { id, timeZone } = schedule;
      if (isAbbreviation(timeZone))
        this.log.warn({ schedule: id, timeZone }, "a schedule's time zone is ambiguous; make it anew");
    }
  }

  /** The job of a schedule that has since been paused finds nothing to do. */
  private setTimer({ id, nextTickAt }: Schedule): void {
    if (nextTickAt) this.queues.add('tick', id, nextTickAt);
  }
}
