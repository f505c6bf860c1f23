import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { combine, parseAggregates, suppliedSummaries } from '#analysis';
import { originOf, signCheckpoint, verifyBundle } from '#audit';
import { generateKeyPair, hashOf, keyIdOf, signMessage } from '#protocol';
import { literalRoot } from '../../libs/audit/src/testing/literal-tree.js';
import { sharedPostgres } from '../servers/servers.js';
import { cohort, csvOf, logisticPlan } from './cohorts.js';
import { makeHistory, startConsortium } from './consortium.js';
import { forge, leavesOf, reseal } from './forger.js';

const folder = mkdtempSync(join(tmpdir(), 'tributary-test-'));
let postgres, consortium, runs, text, log;

beforeAll(async () => {
  postgres = await sharedPostgres();
  consortium = await startConsortium(postgres.url, folder);
  runs = await makeHistory(consortium);
  [text, log] = [await consortium.audit.bundle(runs.cox), await leavesOf(consortium.audit)];
});
afterAll(async () => {
  await consortium?.coordinator.close();
  await postgres.stop();
  rmSync(folder, { recursive: true });
});

const codes = (statements) => statements.map(({ code }) => code);
const faults = ({ failures }) => failures.map(({ part, message }) => `${part}: ${message}`).join('\n');
const forged = (change, options?) => verifyBundle(forge(text, log, consortium.keys, change), options);
const entryOf = (bundle, action, study?) =>
  bundle.entries.find(({ entry }) => entry.action === action && entry.subjects.study === study).entry;

function checkpointOf(leaves, keys = consortium.keys) {
  return signCheckpoint({ size: leaves.length, root: literalRoot(leaves) }, { origin: originOf(keys.publicKey), keys });
}

/** Makes the result follow from whatever the bundle now holds. */
function recompute(bundle, missing = bundle.result.missing) {
  const replies = bundle.summaries.map(({ reply }) => reply.payload);
  const summaries = new Map([
    ...suppliedSummaries(bundle.plan),
    ...replies.map(({ study, answer }) => [study, answer.summary]),
  ]);
  const standing = new Map(replies.map(({ study, answer }) => [study, answer.standsSince]));
  bundle.result = combine(bundle.plan, parseAggregates(bundle.aggregates, bundle.plan), {
    summaries,
    missing,
    standing,
  });
}

/** Signs north's reply again, and logs it as accepted. */
function signAgain(bundle, keys) {
  const [exchange] = bundle.summaries;
  const { payload } = (exchange.reply = signMessage(exchange.reply.payload, keys));
  Object.assign(entryOf(bundle, 'summary.accepted', 'north').hashes, {
    reply: hashOf(payload),
    summary: hashOf(payload.answer.summary),
  });
}

describe('an honest bundle', () => {
  it('holds after its sites changed keys or were revoked, and says what it took on trust', async () => {
    const verification = await verifyBundle(text);
    expect(faults(verification)).toBe('');
    expect(codes(verification.checks)).toEqual([
      'seal',
      'inclusion',
      'witnessed',
      'run',
      'summaries',
      'studies',
      'recomputed',
    ]);
    expect(codes(verification.trusted).sort()).toEqual([
      'aggregates',
      'checkpoint',
      'completeness',
      'coordinator-key',
      'missing-study',
      'site-keys',
      'typed-figures',
      'unsigned-summaries',
    ]);
    expect(codes(verification.notes)).toEqual(
      expect.arrayContaining(['key-rotated', 'site-revoked', 'result-warning']),
    );
    const { north, south } = consortium.sites;
    expect(verification.signers.map(({ publicKey }) => publicKey)).toEqual(
      [consortium.keys, north.previous, south.keys].map(({ publicKey }) => publicKey),
    );
    expect(JSON.parse(text).result).toEqual((await consortium.client.getResult(runs.cox)).result);
  });

  it('takes less on trust with the keys, a checkpoint and the rows', async () => {
    const { north, south } = consortium.sites;
    const verification = await verifyBundle(text, {
      key: consortium.keys.publicKey,
      siteKeys: [
        ['north', north.keys.publicKey],
        ['north', north.previous.publicKey],
        ['south', keyIdOf(south.keys.publicKey)],
      ],
      checkpoints: [checkpointOf(log)],
      data: consortium.dataFile,
    });
    expect(faults(verification)).toBe('');
    expect(codes(verification.trusted).sort()).toEqual([
      'completeness',
      'missing-study',
      'typed-figures',
      'unsigned-summaries',
    ]);
    expect(verification.signers.map(({ pinned }) => pinned)).toEqual([true, true, true]);
  });

  it('is tied to an older checkpoint only by a proof from it', async () => {
    const checkpoints = [checkpointOf(log.slice(0, 3))];
    expect(faults(await verifyBundle(text, { checkpoints }))).toMatch(/no proof from your checkpoint of 3 entries/);
    const verification = await verifyBundle(await consortium.audit.bundle(runs.cox, 3), { checkpoints });
    expect(verification.ok).toBe(true);
    expect(codes(verification.trusted)).toContain('checkpoint-age');
  });

  it.each([
    ['another key', () => ({ key: generateKeyPair().publicKey }), /^coordinator: .* that you pinned/],
    [
      "another site's key",
      () => ({ siteKeys: [['north', consortium.sites.south.keys.publicKey]] }),
      /"north" signed with/,
    ],
    [
      'a key for a site that is not in it',
      () => ({ siteKeys: [['nort', consortium.keys.publicKey]] }),
      /no site of that name/,
    ],
    ['a fork', () => ({ checkpoints: [checkpointOf(log.toReversed())] }), /rewritten or forked/],
    ['a longer log', () => ({ checkpoints: [checkpointOf([...log, 'more'])] }), /older, or the log was cut short/],
    ['another log', () => ({ checkpoints: [checkpointOf(log, generateKeyPair())] }), /belongs to another log/],
  ])('fails when the auditor pins %s', async (_case, options, fault) => {
    expect(faults(await verifyBundle(text, options()))).toMatch(fault);
  });

  it('fails against other rows', async () => {
    const data = join(folder, 'other.csv');
    writeFileSync(data, readFileSync(consortium.dataFile, 'utf8').replace(',F,', ',M,'));
    expect(faults(await verifyBundle(text, { data }))).toMatch(/^run.dataHash: The run read a file with SHA-256/);
  });
});

describe('a bundle that was falsified, then correctly signed and logged', () => {
  it('holds if nothing was falsified, or only by as much as rounding differs between machines', async () => {
    const rounded = (value) =>
      JSON.parse(JSON.stringify(value), (_key, x) => (typeof x === 'number' ? Number(x.toPrecision(10)) : x));
    expect(faults(await forged(() => {}))).toBe('');
    const elsewhere = (bundle) =>
      Object.assign(bundle, { result: rounded(bundle.result), aggregates: rounded(bundle.aggregates) });
    expect(faults(await forged(elsewhere, { data: consortium.dataFile }))).toBe('');
  });

  it('fails by recomputation alone, for any one value of the result changed or removed', async () => {
    const paths = (value, path = []) =>
      Object.entries(value).flatMap(([key, inner]) => [
        [...path, key],
        ...(inner instanceof Object ? paths(inner, [...path, key]) : []),
      ]);
    const kinds = new Map(paths(JSON.parse(text).result).map((path) => [path.join('.').replace(/\d+/g, '#'), path]));
    expect(kinds.size).toBeGreaterThan(90);
    const falsify = (value) =>
      typeof value === 'number' ? value * 1.001 || 0.001 : typeof value === 'boolean' ? !value : 'other';
    const passed = [];
    for (const [kind, path] of kinds) {
      for (const removed of [false, true]) {
        const { failures } = await forged(({ result }) => {
          const [parent, key] = [path.slice(0, -1).reduce((value, step) => value[step], result), path.at(-1)];
          if (!removed) parent[key] = falsify(parent[key]);
          else if (Array.isArray(parent)) parent.splice(Number(key), 1);
          else Reflect.deleteProperty(parent, key);
        });
        if (!failures.some(({ part }) => part.startsWith('result') || path[0] === 'missing')) passed.push(kind);
      }
    }
    // Wording may differ between releases, and a reason is an input. Both are shown to the auditor.
    expect(passed.sort()).toEqual(['missing.#.reason', 'warnings.#.message']);
  });

  it('names the figure, and both values', async () => {
    const { estimate } = JSON.parse(text).result.coefficients[1];
    const verification = await forged(({ result }) => (result.coefficients[1].estimate = 0.5));
    expect(faults(verification)).toBe(
      `result.coefficients[1].estimate: The bundle has 0.5, but recomputation gives ${estimate}.`,
    );
    expect(verification.estimates).toBeUndefined();
  });

  it('shows the true words of a warning that was reworded', async () => {
    const { message } = JSON.parse(text).result.warnings[0];
    const { notes } = await forged(({ result }) => (result.warnings[0].message = 'All is well.'));
    expect(notes.find(({ code }) => code === 'warning-reworded').message).toContain(message);
  });

  it('passes with falsified aggregates on trust, and fails with the rows', async () => {
    const change = (bundle) => {
      bundle.aggregates.estimate[2] += 0.01;
      recompute(bundle);
    };
    const verification = await forged(change);
    expect([verification.ok, codes(verification.trusted)]).toEqual([true, expect.arrayContaining(['aggregates'])]);
    expect(faults(await forged(change, { data: consortium.dataFile }))).toMatch(
      /^aggregates\.estimate\[2\]: .*from the rows/,
    );
  });

  const dropNorth = (bundle, { named }) => {
    const { missing } = bundle.result;
    bundle.summaries.shift();
    recompute(bundle, [...missing, { name: 'north', reason: 'it did not answer' }]);
    if (!named) bundle.result.missing = missing;
  };

  it.each([
    [
      'a warning is suppressed',
      ({ result }) => (result.warnings = result.warnings.filter(({ code }) => code !== 'incompatible-studies')),
      /suppresses the warning "incompatible-studies"/,
    ],
    ['a figure is invented', ({ result }) => (result.conclusion = 'It works.'), /^result\.conclusion/],
    ['a study is dropped', (bundle) => dropNorth(bundle, { named: false }), /"north" was dropped/],
    [
      'a study that answered is called missing',
      (bundle) => dropNorth(bundle, { named: true }),
      /named as missing, but entry \d+ accepted/,
    ],
    [
      'its quorum was not met',
      (bundle) => (entryOf(bundle, 'run.started').details.quorum = 3),
      /quorum of 3, but used only 2/,
    ],
    [
      'the plan lists a study twice',
      ({ plan }) => plan.studies.push(plan.studies[0]),
      /^plan: The result cannot be recomputed: .*north/m,
    ],
    ['a summary is counted twice', ({ summaries }) => summaries.push(summaries[0]), /more than one summary/],
    [
      'the plan is changed afterwards',
      (bundle) => recompute(Object.assign(bundle, { plan: { ...bundle.plan, weighting: 'fixed' } })),
      /^plan: Entry/,
    ],
    [
      "a reply is paired with another site's request",
      ({ summaries }) => (summaries[0].request = summaries[1].request),
      /answers another request/,
    ],
    [
      'a summary is signed by the coordinator',
      (bundle) => signAgain(bundle, consortium.keys),
      /not signed by the key that site "north" had/,
    ],
    [
      'a summary is signed by a later key of its site',
      (bundle) => signAgain(bundle, consortium.sites.north.keys),
      /not signed by the key that site "north" had/,
    ],
    [
      'a request was never logged',
      (bundle) => (bundle.entries = bundle.entries.filter(({ entry }) => entry.action !== 'request.issued')),
      /shows that it was issued/,
    ],
    [
      'history that a site saw is rewritten',
      (bundle) => (entryOf(bundle, 'site.joined').actor = 'someone'),
      /extends the one of \d+ entries that site "north" was shown/,
    ],
    [
      'its site had been revoked',
      (bundle) => (entryOf(bundle, 'site.key-rotated').action = 'site.revoked'),
      /had been revoked/,
    ],
    [
      'aggregates have no shape',
      ({ aggregates }) => (aggregates.slopes = []),
      /^aggregates: The result cannot be recomputed/,
    ],
  ])('fails when %s', async (_case, change, fault) => {
    expect(faults(await forged(change))).toMatch(fault);
  });

  it('fails with a genuine summary from another run', async () => {
    const other = JSON.parse(
      await consortium.audit.bundle(await consortium.run(logisticPlan(['west'], { variance: 'robust' }))),
    );
    const bundle = JSON.parse(await consortium.audit.bundle(runs.logistic));
    expect(faults(await verifyBundle(reseal({ ...bundle, summaries: other.summaries }, consortium.keys)))).toMatch(
      /belongs to another run/,
    );
  });
});

it('does not grow with the number of rows', async () => {
  const shapes = [];
  for (const n of [300, 30_000]) {
    writeFileSync(consortium.dataFile, csvOf(cohort('internal', n)));
    consortium.sites.west.rows = cohort('west', n);
    const bundle = JSON.parse(await consortium.audit.bundle(await consortium.run(logisticPlan(['west']))));
    expect(bundle.result.n).toBe(n);
    // Proofs grow with the log, warnings come and go, a number's length varies, and the trace has 3 points to a decade.
    const blanked = (key, value) =>
      ['proof', 'consistency', 'warnings', 'checkpoint', 'trace', 'tippingPoints'].includes(key) ||
      typeof value === 'number'
        ? 0
        : value;
    shapes.push({ blanked: JSON.stringify(bundle, blanked).length, whole: JSON.stringify(bundle).length });
  }
  expect(shapes[1].blanked).toBe(shapes[0].blanked);
  expect(shapes[1].whole).toBeLessThan(1.1 * shapes[0].whole);
});
