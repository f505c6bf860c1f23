import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';
import { describeIf } from '../support/requirements.js';
import { json, writeStudy } from './support.js';

/** Hard links where the file system allows them. */
function install(from, to) {
  fs.mkdirSync(dirname(to), { recursive: true });
  try {
    execFileSync('cp', ['-al', fs.realpathSync(from), to], { stdio: 'ignore' });
  } catch {
    fs.rmSync(to, { recursive: true, force: true });
    execFileSync('cp', ['-a', fs.realpathSync(from), to]);
  }
}

// Anyone else runs the other pipeline tests as an ordinary user already.
describeIf(process.platform === 'linux' && process.getuid() === 0, 'root on Linux', 'tributary run as', () => {
  let home, checkout, expected;
  beforeAll(async () => {
    home = fs.mkdtempSync(join(tmpdir(), 'tributary-test-home-'));
    checkout = join(home, 'checkout');
    const { packages } = JSON.parse(fs.readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
    const needed = Object.keys(packages).filter(
      (path) => path.lastIndexOf('node_modules') === 0 && !packages[path].dev,
    );
    for (const path of ['package.json', 'dist', ...needed].filter((path) => fs.existsSync(join(ROOT, path)))) {
      install(join(ROOT, path), join(checkout, path));
    }
    install(process.execPath, join(home, 'node'));
    expected = await json(['fit', writeStudy(checkout)]);
  });
  afterAll(() => fs.rmSync(home, { recursive: true, force: true }));

  function run(options) {
    const args = [join(checkout, 'dist/apps/cli/src/main.js'), 'run', join(checkout, 'plan.json'), '--json'];
    return JSON.parse(execFileSync(join(home, 'node'), args, { encoding: 'utf8', ...options }));
  }
  const modeOf = (path) => fs.statSync(path).mode & 0o777;

  it('root, with the checkout and the state in a 0700 home folder', () => {
    fs.chmodSync(home, 0o700);
    const before = modeOf(checkout);
    expect(run({ cwd: checkout, env: { ...process.env, PATH: '/usr/bin:/bin', HOME: home, TMPDIR: home } })).toEqual(
      expected,
    );
    expect([home, checkout, join(checkout, '.tributary')].map(modeOf)).toEqual([0o700, before, 0o700]);
  });

  it('an ordinary user, who cannot write in the installation', () => {
    const [cwd, uid] = [join(home, 'work'), 65_534];
    fs.chmodSync(home, 0o755);
    fs.mkdirSync(cwd, 0o700);
    fs.chownSync(cwd, uid, uid);
    expect(run({ cwd, uid, gid: uid, env: { HOME: cwd } })).toEqual(expected);
  });
});

describeIf(
  process.platform === 'linux' && process.getuid() === 0,
  'root on Linux',
  "another user's site folder",
  () => {
    it('is left alone by root, whose files its agent could not read', async () => {
      const folder = scratchFolder();
      fs.writeFileSync(join(folder, 'key.pem'), '');
      fs.chownSync(join(folder, 'key.pem'), 65_534, 65_534);
      const refused = await tributary(['site', 'approve', 'abcd', '--folder', folder]);
      expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('runuser -u') });
      expect(fs.readdirSync(folder)).toEqual(['key.pem']);
    });
  },
);
