import { Controller } from '@nestjs/common';
import { ROUTES, type Dependents, type Erasure, type InputOf, type PlanDetail, type PlanVersionView } from '#api';
import { Actor, Endpoint, Input } from '../http/index.js';
import { ErasureService } from './erasure.service.js';
import { PlansService } from './plans.service.js';

@Controller()
export class PlansController {
  constructor(
    private readonly plans: PlansService,
    private readonly erasure: ErasureService,
  ) {}

  @Endpoint(ROUTES.listPlans)
  list(): Promise<PlanVersionView[]> {
    return this.plans.list();
  }

  @Endpoint(ROUTES.submitPlan)
  submit(@Input() { body }: InputOf<'submitPlan'>, @Actor() actor: string): Promise<PlanVersionView> {
    return this.plans.submit(body, actor);
  }

  @Endpoint(ROUTES.checkPlan)
  check(@Input() { body }: InputOf<'checkPlan'>): ReturnType<PlansService['check']> {
    return this.plans.check(body);
  }

  @Endpoint(ROUTES.erasePlan)
  erase(@Input() { params, body }: InputOf<'erasePlan'>, @Actor() actor: string): Promise<Erasure> {
    return this.erasure.erase(params.id, body, actor);
  }

  @Endpoint(ROUTES.getDatasetDependents)
  readers(@Input() { params }: InputOf<'getDatasetDependents'>): Promise<Dependents> {
    return this.plans.reading(params.id);
  }

  @Endpoint(ROUTES.listPlanVersions)
  versions(@Input() { params }: InputOf<'listPlanVersions'>): Promise<PlanVersionView[]> {
    return this.plans.versions(params.id);
  }

  @Endpoint(ROUTES.getPlanVersion)
  detail(@Input() { params }: InputOf<'getPlanVersion'>): Promise<PlanDetail> {
    return this.plans.detail(params.id, params.version);
  }
}
