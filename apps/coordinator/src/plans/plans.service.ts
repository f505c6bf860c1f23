import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import {
  holdsPatients,
  PATIENT_TABLE,
  type Dependents,
  type PlanDetail,
  type PlanVersionView,
  type RouteResponse,
  type ROUTES,
  type Submission,
} from '#api';
import { InputError, Problems, suggestion } from '#common';
import type { Plan } from '#protocol';
import { isoOrNull } from '../database/columns.js';
import { Store } from '../database/store.js';
import { Dataset } from '../datasets/dataset.entity.js';
import { DataProblem, FitPool } from '../fitting/fit-pool.js';
import { jsonText, notFound, Refusal } from '../http/index.js';
import { dependentsOf } from './dependents.js';
import type { DeployablePlan } from './deployable-plan.js';
import { erasedText, refuseErased } from './erased.js';
import { PlanChecks } from './plan-checks.service.js';
import { PlanVersion } from './plan-version.entity.js';

function versionView(plan: PlanVersion, hasPatients: boolean): PlanVersionView {
  const { planId, name, version, hash, outline, submittedAt, submittedBy, erasedAt } = plan;
  const { siteStudies, purpose: _purpose, rounds: _rounds, ...described } = outline;
  return {
    id: planId,
    name,
    version,
    hash,
    ...described,
    dataset: outline.dataset || null,
    sites: [...new Set(siteStudies.map(({ site }) => site))],
    submittedAt: submittedAt.toISOString(),
    submittedBy,
    holdsPatients: hasPatients,
    erasedAt: isoOrNull(erasedAt),
  };
}

/** The latest version, unless one is given. */
export function findVersion(manager: EntityManager, name: string, version?: number): Promise<PlanVersion | null> {
  return manager.findOne(PlanVersion, { where: { name, ...(version && { version }) }, order: { version: 'DESC' } });
}

@Injectable()
export class PlansService {
  /** By version, whose content never changes. */
  private readonly withPatients = new Map<string, boolean>();

  constructor(
    private readonly store: Store,
    private readonly checks: PlanChecks,
    private readonly pool: FitPool,
  ) {}

  async list(): Promise<PlanVersionView[]> {
    const latest = this.store.manager.createQueryBuilder(PlanVersion, 'plan').distinctOn(['plan.name']);
    return this.viewsOf(await latest.orderBy({ 'plan.name': 'ASC', 'plan.version': 'DESC' }).getMany());
  }

  async versions(planId: string): Promise<PlanVersionView[]> {
    const versions = await this.store.manager.find(PlanVersion, { where: { planId }, order: { version: 'DESC' } });
    if (versions.length === 0) throw notFound('plan', planId);
    return this.viewsOf(versions);
  }

  async detail(planId: string, version: number): Promise<PlanDetail> {
    const found = await this.store.manager.findOneBy(PlanVersion, { planId, version });
    if (!found) throw notFound(`version ${version} of a plan`, planId);
    refuseErased(found);
    const plan = await this.contentOf(found);
    return { ...versionView(found, holdsPatients(plan)), plan };
  }

  async reading(datasetId: string): Promise<Dependents> {
    const read = await this.store.manager.findOneBy(Dataset, { id: datasetId });
    if (!read) throw notFound('data set', datasetId);
    return dependentsOf(this.store.manager, ({ dataset }) => dataset === read.name);
  }

  /** The content of a version that may be run. */
  async toRun(id: string): Promise<Plan> {
    const plan = await this.contentOf(await this.store.manager.findOneByOrFail(PlanVersion, { id }));
    if (!holdsPatients(plan)) return plan;
    const remedy = 'An admin should erase this version, with "tributary plans erase".';
    throw new InputError('patients-in-plan', `${PATIENT_TABLE} ${remedy}`);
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
      if (latest?.hash === hash && !latest.erasedAt) return versionView(latest, false);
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
        erasedAt: null,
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
      return versionView(stored, false);
    });
  }

  private async contentOf(version: PlanVersion): Promise<Plan> {
    const where = { id: version.id };
    const { content } = await this.store.manager.findOneOrFail(PlanVersion, {
      where,
      select: { id: true, content: true },
    });
    if (content) return content;
    throw new InputError('plan-erased', erasedText(version));
  }

  /** Submission refuses a table of patients, but a database may hold one from before it did. */
  private async viewsOf(versions: PlanVersion[]): Promise<PlanVersionView[]> {
    const views: PlanVersionView[] = [];
    for (const version of versions) {
      const { id, erasedAt } = version;
      if (!erasedAt && !this.withPatients.has(id))
        this.withPatients.set(id, holdsPatients(await this.contentOf(version)));
      views.push(versionView(version, !erasedAt && this.withPatients.get(id) === true));
    }
    return views;
  }

  /** A large plan takes seconds to parse. No rows are read, so the details of a fault can be told. */
  private read(submission: Submission): Promise<DeployablePlan> {
    return this.pool.run('readPlan', jsonText(submission)).catch((error: unknown) => {
      throw error instanceof DataProblem ? new InputError(error.code, error.details()) : error;
    });
  }
}
