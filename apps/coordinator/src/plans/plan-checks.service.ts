import { Injectable } from '@nestjs/common';
import { InputError, Problems, suggestion } from '#common';
import type { DictionaryEntry, Plan } from '#protocol';
import { columnFinder, labelFinder, labelOf, quotedList } from '#tables';
import { Store } from '../database/store.js';
import { DatasetsService } from '../datasets/datasets.service.js';
import { DictionariesService } from '../sites/dictionaries.service.js';
import { Site } from '../sites/site.entity.js';
import type { DeployablePlan } from './deployable-plan.js';

function faultIn(
  dictionary: DictionaryEntry[],
  name: string,
  { variables }: Plan,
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
  const others = levels ? (entry.levels ?? []).filter((level) => find(level) < 0) : [];
  if (others.length === 0) return undefined;
  return [
    'undeclared-level',
    `has ${quotedList(others)} in "${name}", which the plan's \`levels\` lack. List them, or ask its steward to map the site's codes.`,
  ];
}

/** Holds a plan's names against the data sets, the sites and their dictionaries, before any site is asked. */
@Injectable()
export class PlanChecks {
  constructor(
    private readonly store: Store,
    private readonly datasets: DatasetsService,
    private readonly dictionaries: DictionariesService,
  ) {}

  /** Returns the sites that could not be checked. */
  async check({ plan, outline, variables }: DeployablePlan, problems: Problems): Promise<string[]> {
    const header = await this.datasets
      .headerOf(outline.dataset, variables.internal, plan.read)
      .catch((error: unknown) => problems.add(error));
    for (const variable of header ? variables.internal.filter((name) => !columnFinder(header)(name)) : []) {
      const message = `The data set "${outline.dataset}" has no column "${variable}". ${suggestion(variable, header ?? [])}`;
      problems.add(new InputError('unknown-column', message, { variable }));
    }

    const sites = await this.store.manager.find(Site, { order: { invitedAt: 'ASC' } });
    const unchecked: string[] = [];
    for (const [index, { study, site: name }] of outline.siteStudies.entries()) {
      const site = sites.findLast((known) => known.name === name);
      if (!site) {
        const remedy = `${suggestion(name, [...new Set(sites.map((known) => known.name))])} An admin adds one with "tributary sites invite".`;
        problems.add(new InputError('unknown-site', `Study "${study}": no site is named "${name}". ${remedy}`));
        continue;
      }
      const dictionary = site.hasDictionary ? await this.dictionaries.of(site.id) : null;
      if (!dictionary) unchecked.push(name);
      for (const variable of variables.bySite[index]) {
        const [code, fault] = (dictionary && faultIn(dictionary, variable, plan)) ?? [];
        if (code) problems.add(new InputError(code, `Study "${study}": the site "${name}" ${fault}`, { variable }));
      }
    }
    return unchecked;
  }
}
