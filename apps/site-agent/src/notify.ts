import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { networkFetch } from '#network';
import { PASSPHRASE } from './key-file.js';
import type { SiteFolder } from './site-folder.js';
import type { LogEntry } from './site-log.js';

const TIMEOUT_MILLISECONDS = 30_000;

async function runCommand([program, ...args]: string[], folder: string, notice: string): Promise<void> {
  const env = { ...process.env, [PASSPHRASE]: undefined, [`${PASSPHRASE}_FILE`]: undefined };
  const child = spawn(program, args, {
    cwd: folder,
    env,
    stdio: ['pipe', 'ignore', 'ignore'],
    timeout: TIMEOUT_MILLISECONDS,
  });
  // A command need not read its input.
  child.stdin.on('error', () => undefined).end(`${notice}\n`);
  const [status, signal] = await once(child, 'exit');
  if (status !== 0) throw new Error(`The onWaiting command ended with ${signal ?? `exit code ${status}`}.`);
}

async function callWebhook(url: string, notice: string): Promise<void> {
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  const request = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: notice,
    redirect: 'manual',
    signal,
  } as const;
  const response = await networkFetch()(url, request).catch(() => undefined);
  await response?.body?.cancel();
  if (!response?.ok)
    throw new Error(`The onWaiting webhook ${response ? `answered with HTTP ${response.status}` : 'did not answer'}.`);
}

/** Tells the steward that a summary waits. The notice is JSON, and holds no figure. */
export async function announceWaiting(
  site: SiteFolder,
  { request, run, plan, study, askedBy, purpose, rounds }: LogEntry,
): Promise<void> {
  const { command, webhook } = site.policy.onWaiting ?? {};
  const notice = JSON.stringify({
    event: 'summary.waiting',
    site: site.membership.site,
    request,
    run,
    plan,
    study,
    askedBy,
    purpose,
    rounds,
  });
  await Promise.all([command && runCommand(command, site.path, notice), webhook && callWebhook(webhook, notice)]);
}
