import { Injectable } from '@nestjs/common';
import type { mistakesIn } from '#analysis';
import { InputError, Problems, suggestion } from '#common';
import { levelsLeft } from '#formula';
import type { DictionaryEntry, Plan } from '#protocol';
import { columnFinder, labelFinder, labelOf, quotedList } from '#tables';
import { Store } from '../database/store.js';
import { DatasetsService } from '../datasets/datasets.service.js';
import { FitPool } from '../fitting/fit-pool.js';
import { DictionariesService } from '../sites/dictionaries.service.js';
import { Site } from '../sites/site.entity.js';
import type { DeployablePlan } from './deployable-plan.js';

function faultIn(
  dictionary: DictionaryEntry[],
  name: string,
  { variables, subset, studies }: Plan,
  study: string,
): [code: string, fault: string] | undefined {
  const entry = dictionary.find((known) => known.name === name);
  if (!entry)
    return [
      'unknown-variable',
      `offers no variable "${name}". ${suggestion(
        name,
        dictionary.map((known) => known.name),
      )}`,
    ];
  const { levels, missing = [] } = Object.hasOwn(variables, name) ? variables[name] : {};
  const find = labelFinder([...(levels ?? []), ...missing].map(labelOf), entry.levels);
  const conditions = [subset ?? [], studies.find((one) => one.name === study)?.subset ?? []].flat();
  const others = levels ? levelsLeft(name, entry.levels ?? [], conditions).filter((level) => find(level) < 0) : [];
  if (others.length === 0) return undefined;
  return [
    'undeclared-level',
    `has ${quotedList(others)} in "${name}", which the plan's \`levels\` lack. List them, or ask its steward to map the site's codes.`,
  ];
}

/** Holds a plan against its data set, the sites and their dictionaries, before any site is asked. */
@Injectable()
export class PlanChecks {
  constructor(
    private readonly store: Store,
    private readonly datasets: DatasetsService,
    private readonly dictionaries: DictionariesService,
    private readonly pool: FitPool,
  ) {}

  /** Returns the sites that could not be checked. */
  async check(deployable: DeployablePlan, problems: Problems): Promise<string[]> {
    const { plan, outline, variables } = deployable;
    const dataset = typeof plan.data === 'string' ? plan.data : undefined;
    const isReadable = dataset !== undefined && (await this.checkColumns(dataset, variables.internal, plan, problems));
    const dictionaries = await this.checkSites(deployable, problems);
    if (isReadable) await this.findMistakes({ plan, path: await this.datasets.pathOf(dataset) }, problems);
    else if (dataset === undefined && problems.found.length === 0) {
      const published = [...dictionaries].flatMap(([study, entries]) => (entries ? [[study, entries] as const] : []));
      await this.findMistakes({ plan, dictionaries: new Map(published) }, problems);
    }
    return outline.siteStudies.flatMap(({ study, site }) => (dictionaries.get(study) === null ? site : []));
  }

  private async findMistakes(job: Parameters<typeof mistakesIn>[0], problems: Problems): Promise<void> {
    for (const { code, message, variable } of await this.pool.run('findMistakes', job)) {
      problems.add(new InputError(code, message, { variable }));
    }
  }

  /** Returns whether the data set can be read, and has them all. */
  private async checkColumns(dataset: string, names: string[], { read }: Plan, problems: Problems): Promise<boolean> {
    const header = await this.datasets.headerOf(dataset, names, read).catch((error: unknown) => problems.add(error));
    if (!header) return false;
    const lacking = names.filter((name) => !columnFinder(header)(name));
    for (const variable of lacking) {
      const message = `The data set "${dataset}" has no column "${variable}". ${suggestion(variable, header)}`;
      problems.add(new InputError('unknown-column', message, { variable }));
    }
    return lacking.length === 0;
  }

  /** Returns each study's dictionary: null where its site publishes none. */
  private async checkSites(
    { plan, outline, variables }: DeployablePlan,
    problems: Problems,
  ): Promise<Map<string, DictionaryEntry[] | null>> {
    const sites = await this.store.manager.find(Site, { order: { invitedAt: 'ASC' } });
    const dictionaries = new Map<string, DictionaryEntry[] | null>();
    for (const [index, { study, site: name }] of outline.siteStudies.entries()) {
      const site = sites.findLast((known) => known.name === name);
      if (!site) {
        const remedy = `${suggestion(name, [...new Set(sites.map((known) => known.name))])} An admin adds one with "tributary sites invite".`;
        problems.add(new InputError('unknown-site', `Study "${study}": no site is named "${name}". ${remedy}`));
        continue;
      }
      const dictionary = site.hasDictionary ? await this.dictionaries.of(site.id) : null;
      dictionaries.set(study, dictionary ?? null);
      for (const variable of variables.bySite[index]) {
        const [code, fault] = (dictionary && faultIn(dictionary, variable, plan, study)) ?? [];
        if (code) problems.add(new InputError(code, `Study "${study}": the site "${name}" ${fault}`, { variable }));
      }
    }
    return dictionaries;
  }
}
