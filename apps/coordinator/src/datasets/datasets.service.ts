import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import type { DatasetView } from '#api';
import { InputError, suggestion } from '#common';
import { CONFIG, type Config } from '../config.js';
import { Store } from '../database/store.js';
import { notFound } from '../http/index.js';
import { fileInside } from './data-folder.js';
import { Dataset } from './dataset.entity.js';

const datasetView = (dataset: Dataset): DatasetView => ({
  ...dataset,
  registeredAt: dataset.registeredAt.toISOString(),
});

@Injectable()
export class DatasetsService {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
  ) {}

  async list(): Promise<DatasetView[]> {
    return (await this.store.manager.find(Dataset, { order: { name: 'ASC' } })).map(datasetView);
  }

  async register(name: string, file: string, actor: string): Promise<DatasetView> {
    await fileInside(this.config.dataFolder, file);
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

  /** Checked at every use, since a link may have changed since the file was registered. */
  async pathOf(name: string): Promise<string> {
    return fileInside(this.config.dataFolder, (await this.named(name)).file);
  }
}
