import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { launch } from '../pipeline/support.js';
import { ROOT, scratchFolder } from '../support/cli.js';
import { freePort, query, spawnRedis, startPostgres } from '../servers/servers.js';

export const INFRA = join(ROOT, 'infra');

/** Replaces the start of each path with where it lies on this machine. */
export const relocate = (text, mounts) =>
  text.replace(new RegExp(`(?<=^|[\\s=])(${Object.keys(mounts).join('|')})(?=/|$)`, 'gm'), (path) => mounts[path]);

/** Blur would keep the result from being exactly that of `fit`. */
export function releaseExactly(siteFolder) {
  const file = join(siteFolder, 'policy.yaml');
  writeFileSync(file, `${readFileSync(file, 'utf8').replace(/^blur:.*/m, '')}\nblur: 0\n`);
}

/** Holds what the Dockerfile's last stage copies, and nothing else. */
function buildImage(image) {
  const dockerfile = readFileSync(join(INFRA, 'Dockerfile'), 'utf8');
  mkdirSync(image);
  for (const [, from, to] of dockerfile.matchAll(/^COPY --from=build \/opt\/tributary\/(\S+) (\S+)$/gm)) {
    if (from === 'node_modules') symlinkSync(realpathSync(join(ROOT, from)), join(image, to));
    else cpSync(join(ROOT, from), join(image, to), { recursive: true });
  }
  return join(image, /ln -s \/opt\/tributary\/(\S+) \/usr\/local\/bin\/tributary/.exec(dockerfile)[1]);
}

/** The secrets from make-secrets.sh, and PostgreSQL and Redis under the files in infra/, on free loopback ports. */
export async function prepareMachine() {
  const folder = scratchFolder();
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const [redisPort, port, secrets] = [await freePort(), await freePort(), join(folder, 'secrets')];
  const env = { ...process.env, DATABASE_HOST: new URL(postgres.url).host, REDIS_HOST: `localhost:${redisPort}` };
  execFileSync(join(INFRA, 'make-secrets.sh'), [secrets, 'tributary.example.org'], { env });
  // All that a managed service's administrator has.
  await query(postgres.url, `CREATE ROLE managed LOGIN CREATEROLE CREATEDB NOINHERIT PASSWORD 'secret'`);
  const managed = postgres.url.replace(/\/\/.*@/, '//managed:secret@');
  execFileSync('psql', [managed, '--no-psqlrc', '--set=ON_ERROR_STOP=1', '--file', join(secrets, 'roles.sql')]);
  const program = buildImage(join(folder, 'image'));

  return {
    ...{ folder, secrets, port, redisPort },
    secret: (name) => readFileSync(join(secrets, name), 'utf8').trim(),
    /** With no environment but the one given. */
    start: (args, env) => launch(args, { program, env, cwd: folder }),
    async startRedis(secretsFolder) {
      const config = relocate(readFileSync(join(INFRA, 'redis', 'redis.conf'), 'utf8'), {
        '/run/secrets': secretsFolder,
      });
      writeFileSync(join(folder, 'redis.conf'), config);
      const here = ['--tls-port', String(redisPort)];
      const redis = await spawnRedis([join(folder, 'redis.conf'), ...here], { cwd: folder });
      onTestFinished(() => redis.kill());
      return redis;
    },
  };
}
