import { Controller } from '@nestjs/common';
import { ROUTES, type DatasetView, type InputOf } from '#api';
import type { DictionaryEntry } from '#protocol';
import { Actor, Endpoint, Input } from '../http/index.js';
import { DatasetsService } from './datasets.service.js';

@Controller()
export class DatasetsController {
  constructor(private readonly datasets: DatasetsService) {}

  @Endpoint(ROUTES.listDatasets)
  list(): Promise<DatasetView[]> {
    return this.datasets.list();
  }

  @Endpoint(ROUTES.registerDataset)
  register(@Input() { body }: InputOf<'registerDataset'>, @Actor() actor: string): Promise<DatasetView> {
    return this.datasets.register(body.name, body.file, actor);
  }

  @Endpoint(ROUTES.getDatasetDictionary)
  async dictionary(@Input() { params }: InputOf<'getDatasetDictionary'>): Promise<{ variables: DictionaryEntry[] }> {
    return { variables: await this.datasets.dictionary(params.id) };
  }

  @Endpoint(ROUTES.removeDataset)
  remove(@Input() { params }: InputOf<'removeDataset'>, @Actor() actor: string): Promise<void> {
    return this.datasets.remove(params.id, actor);
  }
}
