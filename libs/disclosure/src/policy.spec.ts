import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../../test/support/cli.js';
import { loadPolicy, policyText } from './index.js';

function load(text) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'policy.yaml'), text);
  return { folder, policy: loadPolicy(join(folder, 'policy.yaml')) };
}

describe('a policy file', () => {
  it('reads back as written, with defaults, and with names that YAML could mistake', () => {
    const variables = ['no', '1.0', 'a: b', '#c', '__proto__'];
    const { folder, policy } = load(policyText({ data: 'rows.csv', variables }));
    const defaults = {
      approval: 'automatic',
      minRows: 5,
      maxParameterShare: 0.33,
      maxLeverage: 0.9,
      blur: 3,
      maxRounds: 10,
    };
    expect(policy).toEqual({ version: 1, data: join(folder, 'rows.csv'), variables, ...defaults });
  });

  it.each([
    ['aproval: manual', /line 3: unknown key "aproval". Did you mean "approval"/],
    ['approval: Manual', /line 3: `approval`/],
    ['minRows: 2', /line 3: `minRows`.*3/],
    ['maxParameterShare: 0.5', /`maxParameterShare`/],
    ['blur: 0.01', /line 3: `blur`.*0, for exact figures, or at least 1/],
    ['data: other.csv', /line 3: .*twice/],
    ['version: 2', /later release/],
  ])('refuses %s', (line, message) => {
    expect(() => load(`data: rows.csv\nvariables: [age]\n${line}\n`)).toThrow(message);
  });

  it('has no default for the variables', () => expect(() => load('data: rows.csv')).toThrow(/`variables`/));
});
