// The files under fixtures/ were made by earlier releases. If one stops verifying, mend the code, not the file.
import { createReadStream, readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { BUNDLE_VERSION, verifyBundle, verifyExport } from '#audit';

const fixture = (path) => fileURLToPath(new URL(`fixtures/${path}`, import.meta.url));
const versions = Array.from({ length: BUNDLE_VERSION }, (_, index) => `version-${index + 1}`);

describe.each(versions)('what was kept of %s', (version) => {
  const names = readdirSync(fixture(version)).filter((name) => name.endsWith('.json'));
  const texts = names.map((name) => readFileSync(fixture(`${version}/${name}`), 'utf8'));

  it.each(names)('%s verifies, down to its rows', async (name) => {
    const text = texts[names.indexOf(name)];
    const data = JSON.parse(text).plan.data && fixture(`${version}/internal.csv`);
    const { failures, checks } = await verifyBundle(text, { data });
    expect(failures).toEqual([]);
    expect(checks.map(({ code }) => code)).toEqual(expect.arrayContaining(['recomputed', data ? 'data' : 'rounds']));
  });

  it('the log verifies, and the bundles leave out none of it', async () => {
    const bundles = texts.map((text) => JSON.parse(text));
    const { failures, checks } = await verifyExport(createReadStream(fixture(`${version}/log.jsonl`)), { bundles });
    expect(failures).toEqual([]);
    expect(checks.map(({ code }) => code)).toEqual(['log', 'completeness']);
  });
});

describe('a bundle', () => {
  // Every value is edited in turn, so this takes the smaller bundles of version 2.
  const read = (name, version = 2) => readFileSync(fixture(`version-${version}/${name}.json`), 'utf8');
  const text = read('cox');

  function* places(value, path = []) {
    for (const [key, inner] of Object.entries(value)) {
      yield { path: [...path, key], value: inner };
      if (typeof inner === 'object' && inner !== null) yield* places(inner, [...path, key]);
    }
  }

  /** The smallest change that keeps a value's form, so that no schema can catch it for the hashes. */
  function nudged(value) {
    if (typeof value === 'number') return Number.isInteger(value) ? value + 1 : value * (1 + 2 ** -51);
    if (typeof value === 'string') return value.replace(/.(?=Z?\s*$)/, (last) => (last === '0' ? '1' : '0'));
    return !value;
  }

  /** The edits after which verification passes, or fails without naming the part edited. */
  async function unnoticed(edits, original = text) {
    const missed = [];
    for (const { path, edit } of edits) {
      const bundle = JSON.parse(original);
      edit(
        path.slice(0, -1).reduce((value, key) => value[key], bundle),
        path.at(-1),
      );
      const { ok, failures } = await verifyBundle(JSON.stringify(bundle));
      if (ok || !failures.some(({ part }) => part.split(/[.[]/)[0] === path[0])) missed.push(path.join('.'));
    }
    return missed;
  }

  const all = [...places(JSON.parse(text))];
  const isLeaf = ({ value }) => typeof value !== 'object' || value === null;

  it('that is kept has every kind of summary', () => {
    const { result, summaries } = JSON.parse(text);
    const kinds = result.studies.flatMap(({ source, figures }) => figures.map(({ kind }) => `${source} ${kind}`));
    expect(new Set(kinds)).toEqual(
      new Set(['summary coefficient', 'summary survival', 'summary mean', 'typed coefficient']),
    );
    expect(result.studies.some(({ weight }) => weight < 1) && result.studies.some(({ baseline }) => baseline)).toBe(
      true,
    );
    expect([summaries.length, result.missing.length]).toEqual([2, 1]);
    expect(JSON.parse(read('logistic')).result).toMatchObject({ model: 'logistic', variance: 'robust' });
  });

  describe.each(Object.keys(JSON.parse(text)))('fails and names "%s"', (part) => {
    const within = all.filter(({ path }) => path[0] === part);

    it('when any single value of it is changed', async () => {
      const edits = within
        .filter(isLeaf)
        .map(({ path, value }) => ({ path, edit: (parent, key) => (parent[key] = nudged(value)) }));
      expect(edits.length).toBeGreaterThan(0);
      expect(await unnoticed(edits)).toEqual([]);
    });

    it('when it, or anything in it, is removed', async () => {
      const edit = (parent, key) =>
        Array.isArray(parent) ? parent.splice(Number(key), 1) : Reflect.deleteProperty(parent, key);
      expect(await unnoticed(within.map(({ path }) => ({ path, edit })))).toEqual([]);
    });
  });

  it('of several rounds fails and names the part when a value of any part is changed', async () => {
    const original = read('consortium', 3);
    const leaves = [...places(JSON.parse(original))].filter(isLeaf);
    const kinds = new Map(leaves.map((leaf) => [leaf.path.filter(isNaN).slice(0, 2).join(), leaf]));
    const edits = [...kinds.values()].map(({ path, value }) => ({
      path,
      edit: (parent, key) => (parent[key] = nudged(value)),
    }));
    expect(await unnoticed(edits, original)).toEqual([]);
  });

  it.each(['added', '__proto__'])('fails and names the part when any object gains the key %s', async (name) => {
    const objects = [{ path: [] }, ...all.filter((place) => !isLeaf(place) && !Array.isArray(place.value))];
    const kinds = new Map(objects.map(({ path }) => [path.join('.').replace(/\d+/g, '#'), path]));
    const edit = (parent, key) => Object.defineProperty(parent, key, { value: 'text', enumerable: true });
    expect(await unnoticed([...kinds.values()].map((path) => ({ path: [...path, name], edit })))).toEqual([]);
  });

  it.each([
    ['a key written twice', text.replace('"coefficients":[{', '$&"estimate":9,'), 'result.coefficients[0].estimate'],
    ['a key written twice in two spellings', text.replace('{', '{"r\\u0075n" :{},'), 'run'],
    ['a number that no double holds', text.replace('"planVersion":1', '"planVersion":1e999'), 'run.planVersion'],
    [
      'endless nesting',
      text.replace('"plan":{', `$&"x":${'['.repeat(1e5)}${']'.repeat(1e5)},`),
      expect.stringMatching(/^plan\.x/),
    ],
    [
      'a byte that is not UTF-8',
      Buffer.concat([Buffer.from(text.slice(0, 15)), Buffer.of(0xff), Buffer.from(text.slice(15))]),
      'file',
    ],
    ['text after its end', `${text}{}`, 'file'],
    ['its end cut off', text.slice(0, -10), 'file'],
    ['null in its place', 'null', 'format'],
  ])('fails with %s', async (_case, content, part) => {
    expect(await verifyBundle(content)).toMatchObject({ ok: false, failures: [{ part }] });
  });

  it('from a later release asks for an upgrade', async () => {
    const { failures } = await verifyBundle(JSON.stringify({ ...JSON.parse(text), version: BUNDLE_VERSION + 1 }));
    expect(failures).toEqual([{ part: 'version', message: expect.stringContaining('Upgrade') }]);
  });

  it('still holds when laid out anew, with other line ends and key order', async () => {
    const reversed = (_key, value) =>
      value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;
    const laidOut = `\ufeff${JSON.stringify(JSON.parse(text), reversed, '\t').replaceAll('\n', '\r\n')}`;
    expect((await verifyBundle(Buffer.from(laidOut))).failures).toEqual([]);
  });
});
