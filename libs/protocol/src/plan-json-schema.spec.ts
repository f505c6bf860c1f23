import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { ROOT } from '../../../test/support/cli.js';
import { planJsonSchema } from './plan-json-schema.js';

describe('the published JSON Schema', () => {
  const validate = new Ajv2020({ allowUnionTypes: true }).compile(planJsonSchema());

  it('is current (run this file with --update to write it)', async () => {
    await expect(`${JSON.stringify(planJsonSchema(), null, 2)}\n`).toMatchFileSnapshot(
      join(ROOT, 'docs/plan.schema.json'),
    );
  });

  it('accepts the example plans', () => {
    const files = readdirSync(join(ROOT, 'examples'), { recursive: true }).filter((name) => name.endsWith('.yaml'));
    expect(files.length).toBeGreaterThan(0);
    for (const file of files) {
      validate(parse(readFileSync(join(ROOT, 'examples', file), 'utf8')));
      expect(validate.errors, file).toBeNull();
    }
  });

  it('refuses a misspelt key, an unknown model and a plan with no formula', () => {
    const plan = { model: 'cox', formula: 'Surv(t, d) ~ x', data: 'in.csv' };
    const changes = [{}, { tie: 'efron' }, { model: 'probit' }, { formula: undefined }, { data: undefined }];
    expect(changes.map((change) => validate({ ...plan, ...change }))).toEqual([true, false, false, false, true]);
  });
});
