import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI, ROOT, scratchFolder } from '../support/cli.js';
import { describeIf } from '../support/requirements.js';

const node = (limit, ...args) =>
  JSON.parse(
    execFileSync('/bin/sh', ['-c', `ulimit -v ${limit}; exec "$@"`, 'sh', process.execPath, ...args], {
      cwd: ROOT,
      encoding: 'utf8',
      stdio: 'pipe',
    }),
  ).coefficients.flatMap(({ estimate, se }) => [estimate, se]);
const EIGHT_GIB = 8 * 2 ** 20;

describeIf(process.platform === 'linux', 'Linux', 'with 8 GiB of address space', () => {
  it.each(['logistic', 'cox', 'poisson'])('the command and the library give the usual %s result', (model) => {
    const plan = `examples/${model}.yaml`;
    const usual = node('unlimited', CLI, 'fit', plan, '--json');
    expect(node(EIGHT_GIB, CLI, 'fit', plan, '--json')).toEqual(usual);
    const script = `import { fit, loadPlan } from 'tributary-stats'; console.log(JSON.stringify(await fit(await loadPlan('${plan}'))))`;
    node(EIGHT_GIB, '--input-type=module', '-e', script).forEach((value, k) => expect(value).toBeCloseTo(usual[k], 10));
  });

  // Close to the limit it would pass or fail by chance, so it has to work with half as much.
  it('so does the whole pipeline, with room to spare', () => {
    const state = join(scratchFolder(), 'state');
    const run = node(EIGHT_GIB / 2, CLI, 'run', 'examples/linear.yaml', '--json', '--state', state);
    expect(run).toEqual(node('unlimited', CLI, 'fit', 'examples/linear.yaml', '--json'));
  });
});
