import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../../../test/support/cli.js';
import { loadPlan, parsePlanText } from './plan-file.js';

const HEAD = 'model: cox\nformula: Surv(t, d) ~ x\ndata: in.csv\n';
const parse = (rest) => parsePlanText(HEAD + rest, 'plan.yaml');
const study = (fields) => `studies:\n  - name: a\n    ${fields}\n`;

function problems(text) {
  try {
    return parsePlanText(text, 'plan.yaml');
  } catch (error) {
    expect(error.exitCode).toBe(2);
    return error.message.split('\n');
  }
}

describe('a plan file', () => {
  it.each([
    ['plain', (text) => text],
    ['with a byte-order mark and Windows line ends', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['in Windows-1252', (text) => Buffer.from(text, 'latin1')],
    ['indented with no-break spaces', (text) => text.replaceAll('  ', '\u00A0\u00A0')],
  ])('is read %s, with paths relative to it', async (_, encode) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'plan.yaml'), encode(HEAD + study('summary: sub/tromsø.json')));
    expect(await loadPlan(join(folder, 'plan.yaml'))).toMatchObject({
      data: join(folder, 'in.csv'),
      studies: [{ summary: join(folder, 'sub/tromsø.json') }],
    });
  });

  it.each(['', '\uFEFF'])('is refused at a stray byte that would garble its other accents', async (mark) => {
    const path = join(scratchFolder(), 'plan.yaml');
    writeFileSync(path, Buffer.concat([Buffer.from(`${mark}${HEAD}name: Tromsø\n`), Buffer.from('# 5 µg', 'latin1')]));
    await expect(loadPlan(path)).rejects.toThrow('line 5: a character is not in UTF-8');
  });

  it.each(['2000', '2,000', '2.000', '2 000', '2000.0'])('reads a size of %s', (size) => {
    expect(parse(study(`n: ${size}`)).studies[0].n).toBe(2000);
  });

  it('may be JSON', () => {
    const plan = parse('variables: { x: { missing: [99, 999] } }');
    expect(parsePlanText(JSON.stringify(plan), 'plan.json')).toEqual(plan);
    expect(parsePlanText(JSON.stringify(plan, null, '\t'), 'plan.json')).toEqual(plan);
  });

  it('says why it cannot be opened', async () => {
    await expect(loadPlan(join(scratchFolder(), 'none.yaml'))).rejects.toThrow('no such file');
    await expect(loadPlan(scratchFolder())).rejects.toThrow('folder');
  });

  it('gives every problem at once, each with its line', () => {
    const text = `model: logistc
formla: y ~ x
data: in.csv
data: other.csv
studies:
  - name: a
    n: many
    models:
      - formula: y ~ x
        estimates:
          x: { estimate: 1, se: -2, cii: [1, 2] }
          z: [1]
  - survival:
      - { subgroup: stage %in% c(1, 2), time: 5 }
`;
    expect(problems(text)).toEqual([
      'plan.yaml, line 1: `model` must be "linear", "logistic", "poisson", "cox", "risk-ratio", "ordinal" or "fine-gray", not "logistc". Did you mean "logistic"?',
      'plan.yaml, line 2: unknown key "formla". Did you mean "formula"?',
      'plan.yaml, line 4: the key "data" is given twice. Keep one.',
      'plan.yaml, line 7: `studies[0].n` must be a whole number or "population".',
      'plan.yaml, line 11: `studies[0].models[0].estimates.x.se` must be more than 0, not -2.',
      'plan.yaml, line 11: unknown key "cii" in `studies[0].models[0].estimates.x`. Did you mean "ci"?',
      'plan.yaml, line 12: `studies[0].models[0].estimates.z` must be a number or keys and values, not a list.',
      'plan.yaml, line 13: `studies[1].name` is missing.',
      'plan.yaml, line 14: unknown key "2)" in `studies[1].survival[0]`. Inside { }, a comma ends a value: put quotes around a value that has one.',
    ]);
  });

  it('keeps the spelling of labels and names', () => {
    const plan = parse(
      `name: 2019\nvariables: { x: { levels: [01, 1.0, 2, yes, No, null, 1e3, 0x1F, true] } }\n${study('site: 007\n    survival: [{ subgroup: TRUE, time: 010 }]')}`,
    );
    expect(plan.variables.x.levels).toEqual(['01', '1.0', 2, 'yes', 'No', 'null', '1e3', '0x1F', true]);
    expect(plan).toMatchObject({
      name: '2019',
      studies: [{ site: '007', survival: [{ subgroup: 'TRUE', time: 10 }] }],
    });
    expect(
      parsePlanText(`%YAML 1.1\n---\n${HEAD}variables: { x: { levels: [no, on] } }`, 'p').variables.x.levels,
    ).toEqual(['no', 'on']);
  });

  it('lets many studies share an anchor', () => {
    const copies = Array.from({ length: 300 }, (_, at) => `  - { <<: *first, name: s${at} }\n`).join('');
    const { studies } = parse(`studies:\n  - &first { name: a, n: 5, means: [x] }\n${copies}`);
    expect(studies[300]).toEqual({ ...studies[0], name: 's299' });
  });

  const laughs = Array.from({ length: 12 }, (_, at) => `a${at + 1}: &a${at + 1} [${`*a${at}, `.repeat(9)}]`).join('\n');
  it.each([
    ['a thousands comma in a list', 'variables: { x: { levels: [500, 1,234] } }', 'line 4: 1,234 in a list could be'],
    ['decimal commas in a list', 'variables: { x: { levels: [0,5, 1,5] } }', 'line 4: 0,5 in a list could be'],
    ['a decimal comma in braces', study('means: { x: 61,2 }'), 'line 6'],
    [
      'a negation read as a tag',
      study('survival:\n      - subgroup: ! x\n        time: 1'),
      'line 7: YAML reads a leading !',
    ],
    ['a code fence', '```\n', 'line 4: the plan is inside a Markdown code fence'],
    ['an open bracket', 'describe: [age', 'bracket'],
    ['a tab', 'studies:\n\t- name: a', 'Indent with spaces'],
    ['a second document', '---\nmodel: cox', 'only one'],
    ['an unknown alias', 'name: *other', 'no earlier &other'],
    ['a NUL', 'name: "a\\0b"', 'line 4: `name` holds a NUL'],
    ['a reserved key', 'variables: { __proto__: { levels: [1, 2] } }', '__proto__'],
    ['a later version', 'version: 2', 'later release'],
    ['aliases that multiply', `a0: &a0 [1]\n${laughs}`, 'expands to more than'],
    ['an alias within itself', 'studies: &a [*a]', 'nested more than'],
    ['deep nesting', `name: ${'['.repeat(20_000)}`, 'line 4'],
    ['too much text', `#${' '.repeat(5e6)}`, 'larger than 4 MiB'],
  ])('is refused with %s', (_, rest, message) => {
    expect(problems(HEAD + rest)[0]).toContain(message);
  });

  it('is refused when it is not a plan at all', () => {
    expect(problems('')).toEqual(['plan.yaml, line 1: the plan must be keys and values, not empty.']);
    expect(problems('age,sex\n61,F')[0]).toContain('the plan must be keys and values');
  });
});
