import { Controller } from '@nestjs/common';
import { ROUTES, type InputOf, type ScheduleHistory, type ScheduleView } from '#api';
import { Actor, Endpoint, Input } from '../http/index.js';
import { HistoryService } from './history.service.js';
import { SchedulesService } from './schedules.service.js';

@Controller()
export class SchedulesController {
  constructor(
    private readonly schedules: SchedulesService,
    private readonly history: HistoryService,
  ) {}

  @Endpoint(ROUTES.listSchedules)
  list(): Promise<ScheduleView[]> {
    return this.schedules.list();
  }

  @Endpoint(ROUTES.createSchedule)
  create(@Input() { body }: InputOf<'createSchedule'>, @Actor() actor: string): Promise<ScheduleView> {
    return this.schedules.create(body, actor);
  }

  @Endpoint(ROUTES.getSchedule)
  get(@Input() { params }: InputOf<'getSchedule'>): Promise<ScheduleView> {
    return this.schedules.get(params.id);
  }

  @Endpoint(ROUTES.updateSchedule)
  update(@Input() { params, body }: InputOf<'updateSchedule'>, @Actor() actor: string): Promise<ScheduleView> {
    return this.schedules.setStatus(params.id, body.status, actor);
  }

  @Endpoint(ROUTES.removeSchedule)
  async remove(@Input() { params }: InputOf<'removeSchedule'>, @Actor() actor: string): Promise<void> {
    await this.schedules.setStatus(params.id, 'removed', actor);
  }

  @Endpoint(ROUTES.getScheduleHistory)
  async getHistory(@Input() { params, query }: InputOf<'getScheduleHistory'>): Promise<ScheduleHistory> {
    return this.history.of((await this.schedules.get(params.id)).id, query);
  }
}
