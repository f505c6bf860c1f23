import { randomUUID } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { readSiteRows, summarizeRows } from '#analysis';
import { createClient } from '#api';
import { parseCheckpoint } from '#audit';
import { generateKeyPair, hashOf, signMessage } from '#protocol';
import { Broker, replyQueue } from '#queue';
import { eventually } from './eventually.js';
import { exampleData } from './study.js';

export const signedJoin = (code, keys, version = 2) =>
  signMessage({ format: 'tributary-join', version, code, publicKey: keys.publicKey } as const, keys);

export function rotation(siteId, previous, next) {
  const payload = {
    ...({ format: 'tributary-rotation', version: 1 } as const),
    ...{ siteId, previousKey: previous.publicKey, publicKey: next.publicKey, issuedAt: new Date().toISOString() },
  };
  return { byPreviousKey: signMessage(payload, previous), byNewKey: signMessage(payload, next) };
}

/**
 * An enrolled site that says only what a test tells it to, so that it can say what no agent would. It writes to its
 * queue directly: as a Redis user of its own where there is Redis, as sites of release 0.1 do.
 */
export async function enrolPuppet(
  { admin, url, config },
  name,
  { data = exampleData(name), transport = 'queue' } = {},
) {
  const keys = generateKeyPair();
  const { code } = await admin.inviteSite({ name, transport });
  const membership = await createClient({ url }).join(
    signedJoin(code, keys, config.queue.url.startsWith('redis') ? 1 : 2),
  );
  const id = membership.siteId;
  const broker = transport === 'file' ? undefined : new Broker(membership.queue ?? { url: config.queue.url });
  onTestFinished(() => broker?.close());

  const puppet = {
    ...{ id, name, keys, data, membership, broker },
    request: (runId) =>
      eventually(async () => (await admin.listSiteRequests(id)).find(({ payload }) => payload.runId === runId)),
    summarize: async ({ payload }) => summarizeRows(await readSiteRows(payload.question, puppet.data)),
    sign({ payload }, answer, changes = {}, signer = puppet.keys) {
      const { runId, siteId, site, study, log } = payload;
      const reply = { format: 'tributary-reply', version: 1, runId, siteId, site, study, answer };
      const state = { answeredAt: new Date().toISOString(), witnessedSize: parseCheckpoint(log.checkpoint).size };
      return signMessage({ ...reply, ...state, requestHash: hashOf(payload), ...changes }, signer);
    },
    release: async (request) => puppet.sign(request, { status: 'released', summary: await puppet.summarize(request) }),
    send: (reply) => broker.send(replyQueue(id), 'reply', `reply-${randomUUID()}`, reply),
    sendRaw: (data) => broker.queue(replyQueue(id)).add('reply', data, { jobId: `raw-${randomUUID()}` }),
    /** Answers a run, with its summary unless told otherwise. */
    async answer(runId, answer?) {
      const request = await puppet.request(runId);
      const reply = answer ? puppet.sign(request, answer) : await puppet.release(request);
      await (broker ? puppet.send(reply) : admin.deliverReply(id, reply));
      return reply;
    },
  };
  return puppet;
}
