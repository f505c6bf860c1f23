import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { Inject, Injectable } from '@nestjs/common';
import type { DatasetView } from '#api';
import { InputError, suggestion } from '#common';
import type { DictionaryEntry, ReadOptions } from '#protocol';
import { CONFIG, type Config } from '../config.js';
import { Store } from '../database/store.js';
import { DataProblem, FitPool } from '../fitting/fit-pool.js';
import { notFound, Refusal } from '../http/index.js';
import { fileInside } from './data-folder.js';
import { Dataset } from './dataset.entity.js';

const datasetView = (dataset: Dataset): DatasetView => ({
  ...dataset,
  registeredAt: dataset.registeredAt.toISOString(),
});

/** The faults of a file that no setting under a plan's `read` can mend. */
const NOT_DATA = new Map([
  ['no-rows', 'has no rows'],
  ['unsupported-format', 'is not a table in a format that Tributary reads'],
  ['damaged-file', 'is damaged or cut short'],
]);

@Injectable()
export class DatasetsService {
  private readonly dictionaries = new Map<string, { version: string; variables: DictionaryEntry[] }>();

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly pool: FitPool,
  ) {}

  async list(): Promise<DatasetView[]> {
    return (await this.store.manager.find(Dataset, { order: { name: 'ASC' } })).map(datasetView);
  }

  async register(name: string, file: string, actor: string): Promise<DatasetView> {
    const path = await fileInside(this.config.dataFolder, file);
    await this.pool.run('readHeader', { path, wanted: [] }).catch((error: unknown) => {
      if (!(error instanceof DataProblem)) throw error;
      const fault = NOT_DATA.get(error.code);
      if (!fault) return;
      throw new InputError(
        error.code,
        `The file "${file}" ${fault}. Give a CSV, xlsx, Parquet, Stata, SPSS or SAS transport file with a row for each patient.`,
      );
    });
    return this.store.transaction(async (tx) => {
      await tx.takeTurn(`dataset:${name}`);
      const known = await tx.manager.findOneBy(Dataset, { name });
      if (known?.file === file) return datasetView(known);
      const dataset = { id: known?.id ?? randomUUID(), name, file, registeredAt: new Date() };
      await tx.manager.upsert(Dataset, dataset, ['id']);
      await tx.audit({ actor, action: 'dataset.registered', subjects: { dataset: name }, details: { file } });
      return datasetView(dataset);
    });
  }

  remove(id: string, actor: string): Promise<void> {
    return this.store.transaction(async (tx) => {
      const dataset = await tx.lock(Dataset, id);
      if (!dataset) throw notFound('data set', id);
      await tx.manager.delete(Dataset, { id });
      await tx.audit({ actor, action: 'dataset.removed', subjects: { dataset: dataset.name } });
    });
  }

  async named(name: string): Promise<DatasetView> {
    const datasets = await this.list();
    const dataset = datasets.find((known) => known.name === name);
    if (dataset) return dataset;
    const hint = suggestion(
      name,
      datasets.map((known) => known.name),
    );
    throw new InputError(
      'unknown-dataset',
      `On a coordinator, "data" is the name of a registered data set, and none is named "${name}". ${hint} An admin adds one with "tributary datasets add".`,
    );
  }

  /** Nothing, if the file cannot be read now. A run then says why. */
  async headerOf(name: string, wanted: string[], read?: ReadOptions): Promise<string[] | undefined> {
    const { file } = await this.named(name);
    try {
      return await this.pool.run('readHeader', { path: await fileInside(this.config.dataFolder, file), wanted, read });
    } catch (error) {
      if (error instanceof DataProblem || error instanceof InputError) return undefined;
      throw error;
    }
  }

  async dictionary(id: string): Promise<DictionaryEntry[]> {
    const dataset = await this.store.manager.findOneBy(Dataset, { id });
    if (!dataset) throw notFound('data set', id);
    const path = await fileInside(this.config.dataFolder, dataset.file);
    const { mtimeMs, size } = await stat(path);
    const version = `${path} ${mtimeMs} ${size}`;
    const known = this.dictionaries.get(id);
    if (known?.version === version) return known.variables;
    const variables = await this.pool.run('describeData', path).catch((error: unknown) => {
      if (!(error instanceof DataProblem)) throw error;
      throw new Refusal(
        422,
        error.code,
        `The file cannot be read ("${error.code}"). "tributary init FILE" on it says why.`,
      );
    });
    this.dictionaries.set(id, { version, variables });
    return variables;
  }

  /** Checked at every use, since a link may have changed since the file was registered. */
  async pathOf(name: string): Promise<string> {
    return fileInside(this.config.dataFolder, (await this.named(name)).file);
  }
}
