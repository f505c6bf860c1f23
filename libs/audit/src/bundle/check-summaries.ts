import { hashOf, isSignedBy, keyIdOf } from '#protocol';
import type { Findings } from '../findings.js';
import type { Entry } from '../log/entry.js';
import type { Bundle, Exchange } from './format.js';
import type { History } from './history.js';

export interface Signer {
  role: 'coordinator' | 'site';
  name: string;
  keyId: string;
  publicKey: string;
  pinned: boolean;
}

type Fail = (part: 'request' | 'reply', message: string) => void;

function checkAddressing(bundle: Bundle, planHash: string, { request, reply }: Exchange, fail: Fail): void {
  const [asked, answered] = [request.payload, reply.payload];
  if (!isSignedBy(request, bundle.coordinator.publicKey)) fail('request', 'The coordinator did not sign it.');
  if (asked.runId !== bundle.run.id) fail('request', `It belongs to another run, ${asked.runId}.`);
  const { name, version, hash } = asked.plan;
  if (hash !== planHash || name !== bundle.plan.name || version !== bundle.run.planVersion) {
    fail('request', `It was made for another plan: version ${version} of "${name}", with hash ${hash}.`);
  }
  const fields = ['runId', 'siteId', 'site', 'study'] as const;
  if (answered.requestHash !== hashOf(asked) || fields.some((field) => answered[field] !== asked[field])) {
    fail('reply', 'It answers another request.');
  }
  if (answered.answer.status === 'released' && hashOf(answered.answer.summary.question) !== hashOf(asked.question)) {
    fail('reply', 'Its summary answers another question than the one asked.');
  }
}

/** The entry that accepted the summary. */
function checkLogged(history: History, { request, reply }: Exchange, fail: Fail): Entry | undefined {
  const { study, siteId, answer } = reply.payload;
  if (answer.status !== 'released') return void fail('reply', `It holds no summary: its status is "${answer.status}".`);

  const { round = 1 } = request.payload;
  const hashes = { request: hashOf(request.payload), reply: hashOf(reply.payload), summary: hashOf(answer.summary) };
  const issued = history.ofRun('request.issued', study, round).find((entry) => entry.hashes.request === hashes.request);
  const [accepted, ...others] = history.ofRun('summary.accepted', study, round);
  if (!issued) fail('request', "None of the bundle's entries shows that it was issued.");
  if (
    accepted?.subjects.site !== siteId ||
    Object.entries(hashes).some(([name, hash]) => accepted.hashes[name] !== hash)
  ) {
    return void fail('reply', "None of the bundle's entries shows that it was accepted.");
  }
  if (others.length > 0) fail('reply', `Entry ${others[0].index} accepts a second summary for its study.`);
  const order = [...history.ofRun('run.started'), issued ?? accepted, accepted, ...history.ofRun('run.succeeded')];
  if (order.some(({ index }, at) => at > 0 && index < order[at - 1].index)) {
    fail('reply', 'It must be asked for after the run starts, and then accepted before the run ends.');
  }
  return accepted;
}

/** The key that counts is the one enrolled when the summary was accepted; what happened later only earns a note. */
function checkSigner(history: History, { reply }: Exchange, accepted: Entry, fail: Fail): string | undefined {
  const { site, siteId } = reply.payload;
  const enrolment = history.enrolment(siteId, accepted.index);
  if ('fault' in enrolment)
    return void fail('reply', `Site "${site}" had no key when it was accepted: ${enrolment.fault}.`);
  if (enrolment.name !== site)
    return void fail('reply', `Its site joined as ${JSON.stringify(enrolment.name)}, not "${site}".`);
  if (isSignedBy(reply, enrolment.publicKey)) return enrolment.publicKey;
  return void fail(
    'reply',
    `It is not signed by the key that site "${site}" had at the time, ${keyIdOf(enrolment.publicKey)}.`,
  );
}

/** Checks every summary's way from request to log, and returns the sites' keys that signed. */
export function checkSummaries(bundle: Bundle, history: History, findings: Findings): Signer[] {
  const signers: Signer[] = [];
  const planHash = hashOf(bundle.plan);
  findings.check('summaries', () => {
    bundle.summaries.forEach((exchange, at) => {
      const { study, site, siteId } = exchange.reply.payload;
      const fail: Fail = (part, message) => findings.fail(`summaries[${at}].${part}`, `Study "${study}": ${message}`);
      checkAddressing(bundle, planHash, exchange, fail);
      const accepted = checkLogged(history, exchange, fail);
      const publicKey = accepted && checkSigner(history, exchange, accepted, fail);
      if (!publicKey || signers.some((signer) => signer.name === site && signer.publicKey === publicKey)) return;

      signers.push({ role: 'site', name: site, keyId: keyIdOf(publicKey), publicKey, pinned: false });
      for (const { action, index, time } of history.ofKeys(siteId).filter(({ index }) => index > accepted.index)) {
        const [code, event] =
          action === 'site.revoked' ? ['site-revoked', 'was revoked'] : ['key-rotated', 'changed its key'];
        findings.note(code, `Site "${site}" ${event} after it answered (entry ${index}, ${time}).`);
      }
    });
    if (bundle.summaries.length === 0) return undefined;
    return `Each summary from a site (${bundle.summaries.length} in all) answers a signed request for this run, plan and study, is logged, and is signed by the key that its site had at the time.`;
  });
  return signers;
}
