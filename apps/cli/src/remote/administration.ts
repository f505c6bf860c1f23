import type { Role } from '#api';
import { keyIdOf } from '#protocol';
import { warnFirst, warnOfDependents } from './confirm.js';
import { connect, named } from './connect.js';
import type { RemoteOptions } from './options.js';
import { print, table, when } from './print.js';
import { runTable } from './run-text.js';
import { dictionaryTable, siteTable } from './sites.js';

type Confirmable = RemoteOptions & { yes?: boolean };

export async function status(options: RemoteOptions): Promise<void> {
  const client = connect(options);
  const coordinator = await client.getStatus();
  const [token, sites, runs] = await Promise.all([client.whoAmI(), client.listSites(), client.listRuns({ limit: 5 })]);
  const { software, publicKey, queueReachable, openRuns, deadLetters } = coordinator;
  print(options, { ...coordinator, token, sites, runs }, () =>
    [
      `Tributary ${software} at ${options.url}. You are ${token.name} (${token.role}).`,
      `Public key: ${publicKey} (id ${keyIdOf(publicKey)})`,
      `Queue: ${queueReachable ? 'up' : 'DOWN'}. Open runs: ${openRuns}. Dead letters: ${deadLetters}.`,
      `\n${siteTable(sites)}\n\n${runTable(runs)}`,
    ].join('\n'),
  );
}

export async function createToken(name: string, options: RemoteOptions & { role: Role; days?: number }): Promise<void> {
  const issued = await connect(options).createToken({ name, role: options.role, expiresInDays: options.days });
  print(options, issued, () => issued.token);
  console.error('Keep the token now: it cannot be shown again.');
}

export async function listTokens(options: RemoteOptions): Promise<void> {
  const tokens = await connect(options).listTokens();
  print(options, tokens, () =>
    table(tokens, {
      Name: ({ name }) => name,
      Role: ({ role }) => role,
      Made: ({ createdAt }) => when(createdAt),
      Expires: ({ expiresAt }) => when(expiresAt),
      Revoked: ({ revokedAt }) => when(revokedAt),
    }),
  );
}

export async function revokeToken(name: string, options: Confirmable): Promise<void> {
  const client = connect(options);
  const { id, isLastAdmin } = named(await client.listTokens(), name, 'token');
  if (isLastAdmin) {
    const remedy = `"tributary admin-token" on the coordinator's machine makes another.`;
    await warnFirst(
      `This is the last admin. Without one, nobody can manage sites, data sets or tokens. ${remedy}`,
      options,
    );
  }
  const token = await client.revokeToken(id);
  print(options, token, () => `The token "${token.name}" is revoked.`);
}

export async function addDataset(name: string, file: string, options: Confirmable): Promise<void> {
  const client = connect(options);
  const replaced = (await client.listDatasets()).find((known) => known.name === name && known.file !== file);
  if (replaced) {
    const lead = `These read ${replaced.file}, and will read ${file} from now on:`;
    await warnOfDependents(lead, await client.getDatasetDependents(replaced.id), options);
  }
  const dataset = await client.registerDataset({ name, file });
  print(options, dataset, () => `Plans can now use the data set "${name}", which is ${file}.`);
}

export async function listDatasets(options: RemoteOptions): Promise<void> {
  const datasets = await connect(options).listDatasets();
  print(options, datasets, () =>
    table(
      datasets,
      { Name: ({ name }) => name, File: ({ file }) => file, Registered: ({ registeredAt }) => when(registeredAt) },
      'No data sets yet. Add one with "tributary datasets add NAME FILE".',
    ),
  );
}

export async function datasetDictionary(name: string, options: RemoteOptions): Promise<void> {
  const client = connect(options);
  const { variables } = await client.getDatasetDictionary(named(await client.listDatasets(), name, 'data set').id);
  print(options, variables, () => dictionaryTable(variables, 'It has no columns.'));
}

export async function removeDataset(name: string, options: Confirmable): Promise<void> {
  const client = connect(options);
  const dataset = named(await client.listDatasets(), name, 'data set');
  const lead = 'These read the data set, and will fail without it:';
  await warnOfDependents(lead, await client.getDatasetDependents(dataset.id), options);
  await client.removeDataset(dataset.id);
  print(options, dataset, () => `The data set "${dataset.name}" is withdrawn. Its file is untouched.`);
}

export async function listDeadLetters(options: RemoteOptions & { limit: number; before?: string }): Promise<void> {
  const letters = await connect(options).listDeadLetters({ limit: options.limit, before: options.before });
  print(options, letters, () =>
    table(
      letters,
      {
        Id: ({ id }) => id,
        When: ({ createdAt }) => when(createdAt),
        Kind: ({ kind }) => kind,
        About: ({ site, runId }) => site ?? runId,
        Why: ({ code, reason }) => `${code}: ${reason}`,
      },
      'No dead letters.',
    ),
  );
}

export async function retryDeadLetter(id: string, options: RemoteOptions): Promise<void> {
  await connect(options).retryDeadLetter(id);
  print(options, { id }, () => 'The webhook will be sent again.');
}

export async function dismissDeadLetter(id: string, options: RemoteOptions): Promise<void> {
  await connect(options).dismissDeadLetter(id);
  print(options, { id }, () => 'Dismissed. The audit log keeps the record.');
}
