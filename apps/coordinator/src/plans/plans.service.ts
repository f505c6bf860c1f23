import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { PlanDetail, PlanVersionView, RouteResponse, ROUTES, Submission } from '#api';
import { InputError, Problems, suggestion } from '#common';
import type { Plan } from '#protocol';
import { Store } from '../database/store.js';

import { DataProblem, FitPool } from '../fitting/fit-pool.js';
import { jsonText, notFound, Refusal } from '../http/index.js';

import type { DeployablePlan } from './deployable-plan.js';
import { PlanChecks } from './plan-checks.service.js';
import { PlanVersion } from './plan-version.entity.js';

function versionView({ planId, name, version, hash, outline, submittedAt, submittedBy }: PlanVersion): PlanVersionView {
  const { siteStudies, purpose: _purpose, ...described } = outline;
  const sites = [...new Set(siteStudies.map(({ site }) => site))];
  return { id: planId, name, version, hash, ...described, sites, submittedAt: submittedAt.toISOString(), submittedBy };
}

/** The latest version, unless one is given. */
export function findVersion(manager: EntityManager, name: string, version?: number): Promise<PlanVersion | null> {
  return manager.findOne(PlanVersion, { where: { name, ...(version && { version }) }, order: { version: 'DESC' } });
}

@Injectable()
export class PlansService {
  constructor(
    private readonly store: Store,
    private readonly checks: PlanChecks,
    private readonly pool: FitPool,
  ) {}

  async list(): Promise<PlanVersionView[]> {
    const latest = this.store.manager.createQueryBuilder(PlanVersion, 'plan').distinctOn(['plan.name']);
    return (await latest.orderBy({ 'plan.name': 'ASC', 'plan.version': 'DESC' }).getMany()).map(versionView);
  }

  async versions(planId: string): Promise<PlanVersionView[]> {
    const versions = await this.store.manager.find(PlanVersion, { where: { planId }, order: { version: 'DESC' } });
    if (versions.length === 0) throw notFound('plan', planId);
    return versions.map(versionView);
  }

  async detail(planId: string, version: number): Promise<PlanDetail> {
    const found = await this.store.manager.findOneBy(PlanVersion, { planId, version });
    if (!found) throw notFound(`version ${version} of a plan`, planId);
    return { ...versionView(found), plan: await this.contentOf(found.id) };
  }

  async contentOf(id: string): Promise<Plan> {
    return (await this.store.manager.findOneOrFail(PlanVersion, { where: { id }, select: { content: true } })).content;
  }

  async named(name: string, version?: number): Promise<PlanVersion> {
    const found = await findVersion(this.store.manager, name, version);
    if (found) return found;
    const plans = await this.list();
    const latest = plans.find((plan) => plan.name === name);
    const message = latest
      ? `The plan "${name}" has no version ${version}. Its latest is ${latest.version}.`
      : `No plan is named "${name}". ${suggestion(
          name,
          plans.map((plan) => plan.name),
        )}`;
    throw new Refusal(404, 'unknown-plan', message);
  }

  async check(submission: Submission): Promise<RouteResponse<typeof ROUTES.checkPlan>> {
    const problems = new Problems();
    const read = await this.read(submission).catch((error: unknown) => problems.add(error));
    const unchecked = read ? await this.checks.check(read, problems) : [];
    return { problems: problems.found.map(({ code, message, variable }) => ({ code, message, variable })), unchecked };
  }

  async submit(submission: Submission, actor: string): Promise<PlanVersionView> {
    const read = await this.read(submission);
    const problems = new Problems();
    await this.checks.check(read, problems);
    problems.throwIfAny();
    const { plan, hash, outline } = read;
    const { name } = plan;

    return this.store.transaction(async (tx) => {
      await tx.takeTurn(`plan:${name}`);
      const latest = await findVersion(tx.manager, name);
      if (latest?.hash === hash) return versionView(latest);
      const [planId, version] = latest ? [latest.planId, latest.version + 1] : [randomUUID(), 1];
      if (!latest) await tx.manager.query('INSERT INTO plans (id, name) VALUES ($1, $2)', [planId, name]);
      const submitted = { submittedAt: new Date(), submittedBy: actor };
      const stored: PlanVersion = {
        id: randomUUID(),
        planId,
        name,
        version,
        hash,
        outline,
        content: plan,
        ...submitted,
      };
      await tx.insert(PlanVersion, stored);
      await tx.audit({
        actor,
        action: 'plan.submitted',
        subjects: { plan: name },
        hashes: { plan: hash },
        details: { version },
      });
      return versionView(stored);
    });
  }

  /** A large plan takes seconds to parse. No rows are read, so the details of a fault can be told. */
  private read(submission: Submission): Promise<DeployablePlan> {
    return this.pool.run('readPlan', jsonText(submission)).catch((error: unknown) => {
      throw error instanceof DataProblem ? new InputError(error.code, error.details()) : error;
    });
  }
}
