import * as z from 'zod';
import type { DictionaryEntry } from '#protocol';
import { byId, id, name, printable, protocolDocument, time } from '../fields.js';
import { ADMINS, ANALYSTS, ROLES, type Route } from '../route.js';
import { dependentsSchema } from './sites.js';

const file = printable.min(1).max(1000).describe("Relative to the coordinator's data folder.");

const datasetSchema = z.object({ id, name, file, registeredAt: time });
export type DatasetView = z.infer<typeof datasetSchema>;

export const DATASET_ROUTES = {
  listDatasets: {
    method: 'GET',
    path: '/datasets',
    access: ROLES,
    summary: 'List internal data sets',
    response: z.array(datasetSchema),
  },
  registerDataset: {
    method: 'POST',
    path: '/datasets',
    access: ADMINS,
    summary: 'Give a file a name that plans can use, or point the name at another file',
    body: z.strictObject({ name, file }),
    response: datasetSchema,
  },
  getDatasetDictionary: {
    method: 'GET',
    path: '/datasets/:id/dictionary',
    access: ANALYSTS,
    summary: "A data set's columns, with their types and levels",
    params: byId,
    response: z.object({ variables: z.array(protocolDocument<DictionaryEntry>('DictionaryEntry')) }),
  },
  getDatasetDependents: {
    method: 'GET',
    path: '/datasets/:id/dependents',
    access: ROLES,
    summary: 'The plans, schedules and open runs that read a data set',
    params: byId,
    response: dependentsSchema,
  },
  removeDataset: {
    method: 'DELETE',
    path: '/datasets/:id',
    access: ADMINS,
    summary: 'Withdraw a name. The file stays',
    params: byId,
    status: 204,
  },
} as const satisfies Record<string, Route>;
