import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LessThanOrEqual } from 'typeorm';
import type { NewSchedule, ScheduleView } from '#api';
import { isoOrNull } from '../database/columns.js';
import { Store } from '../database/store.js';
import { notFound, Refusal } from '../http/index.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { findVersion } from '../plans/plans.service.js';
import { Queues } from '../queues/queues.js';
import { RunLifecycle } from '../runs/run-lifecycle.js';
import { RunsService } from '../runs/runs.service.js';
import { Schedule } from './schedule.entity.js';
import { checkTiming, nextTick, tickAfter } from './ticks.js';

const ACTIONS = { active: 'schedule.resumed', paused: 'schedule.paused', removed: 'schedule.removed' };

function scheduleView(schedule: Schedule): ScheduleView {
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
    createdAt: schedule.createdAt.toISOString(),
    createdBy,
  };
}

/** A BullMQ job scheduler wakes one coordinator at each tick. Whether a tick is due is decided in PostgreSQL. */
@Injectable()
export class SchedulesService {
  constructor(
    private readonly store: Store,
    private readonly runs: RunsService,
    private readonly lifecycle: RunLifecycle,
    private readonly queues: Queues,
  ) {}

  async list(): Promise<ScheduleView[]> {
    return (await this.store.manager.find(Schedule, { order: { createdAt: 'DESC' } })).map(scheduleView);
  }

  async get(id: string): Promise<ScheduleView> {
    const schedule = await this.store.manager.findOneBy(Schedule, { id });
    if (!schedule) throw notFound('schedule', id);
    return scheduleView(schedule);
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
      if (schedule.status === status) return scheduleView(schedule);
      if (schedule.status === 'removed')
        throw new Refusal(409, 'schedule-removed', 'The schedule was removed. Make a new one.');
      await tx.update(Schedule, schedule, {
        status,
        nextTickAt: status === 'active' ? nextTick(schedule, new Date()) : null,
      });
      await tx.audit({ actor, action: ACTIONS[status], subjects: { schedule: id, plan: schedule.planName } });
      tx.afterCommit(() => this.setTimer(schedule));
      return scheduleView(schedule);
    });
  }

  fire(id: string): Promise<void> {
    return this.store.transaction(async (tx) => {
      const schedule = await tx.lock(Schedule, id);
      const now = new Date();
      if (!schedule?.nextTickAt) return tx.afterCommit(() => this.queues.stopTick(id));
      if (schedule.nextTickAt > now) return;
      const { nextTickAt: tick, quorum, deadlineSeconds, planName, planVersion } = schedule;
      await tx.update(Schedule, schedule, { lastTickAt: tick, nextTickAt: tickAfter(schedule, tick, now) });
      const plan = (await findVersion(tx.manager, planName, planVersion ?? undefined)) as PlanVersion;
      await this.lifecycle.start(tx, plan, { quorum, deadlineSeconds, scheduleId: id, tick }, `schedule:${id}`);
    });
  }

  /** A tick that is overdue shows that the queue has lost the schedule's timer, so that is set again too. */
  async fireOverdue(): Promise<void> {
    for (const schedule of await this.store.manager.findBy(Schedule, { nextTickAt: LessThanOrEqual(new Date()) })) {
      await this.fire(schedule.id);
      this.setTimer(schedule);
    }
  }

  async restoreTimers(): Promise<void> {
    for (const schedule of await this.store.manager.findBy(Schedule, { status: 'active' })) this.setTimer(schedule);
  }

  private setTimer({ id, status, cron, timeZone }: Schedule): void {
    if (status === 'active') this.queues.repeatTick(id, cron, timeZone);
    else this.queues.stopTick(id);
  }
}
