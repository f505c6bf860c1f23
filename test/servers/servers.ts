import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { inject } from 'vitest';
import { freePort } from '#postgres';
import { query } from '../support/query.js';
import { describeWith } from '../support/requirements.js';
import { createDatabase, startPostgres } from './postgres.js';

export { freePort, query, startPostgres };

export const describeWithRedis = (title, body) => describeWith(['redis-server'], title, body);

/** An empty database at `url` in the server that specs share, and as many more as are asked for. */
export async function sharedPostgres() {
  const server = await text(connect(inject('postgresDesk'), '127.0.0.1'));
  if (!server.startsWith('postgres://')) throw new Error(server);
  const made = [];
  async function another() {
    const url = await createDatabase(server);
    made.push(url.split('/').at(-1));
    return url;
  }
  return {
    url: await another(),
    createDatabase: another,
    async stop() {
      for (const name of made) await query(server, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    },
  };
}

/** Writes a self-signed certificate for localhost, and returns the paths of its two files. */
export function makeCertificate(folder) {
  const [certificate, key] = [join(folder, 'redis.crt'), join(folder, 'redis.key')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost';
  const names = ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  execFileSync('openssl', [...request.split(' '), ...names, '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  return { certificate, key };
}

/** Runs `redis-server` until it accepts connections. */
export async function spawnRedis(args, options = {}) {
  const server = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  let output = '';
  await new Promise((resolve, reject) => {
    for (const stream of [server.stdout, server.stderr]) {
      stream.on('data', (chunk) => /Ready to accept/.test((output += chunk)) && resolve(undefined));
    }
    server.once('error', reject).once('close', () => reject(new Error(`Redis did not start:\n${output}`)));
  });
  return {
    async kill() {
      if (server.exitCode === null && server.signalCode === null) {
        server.kill('SIGKILL');
        await once(server, 'exit');
      }
    },
  };
}

/** A real Redis with a password and no persistence: it comes back from a restart without its keys and added users. */
export async function startRedis({ tls = false, settings: further = {} } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'tributary-test-redis-'));
  const [port, password] = [await freePort(), randomBytes(12).toString('hex')];
  const files = tls ? makeCertificate(folder) : undefined;
  const settings = {
    ...{ bind: '127.0.0.1', port: files ? 0 : port, dir: folder, save: '', requirepass: password, ...further },
    ...(files && {
      'tls-port': port,
      'tls-cert-file': files.certificate,
      'tls-key-file': files.key,
      'tls-auth-clients': 'no',
    }),
  };
  const launch = () => spawnRedis(Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]));
  let server = await launch();
  const url = `${tls ? 'rediss' : 'redis'}://default:${password}@127.0.0.1:${port}`;
  const halt = () => server.kill();
  const resume = async () => void (server = await launch());
  return {
    url,
    address: { url, ...(files && { ca: readFileSync(files.certificate, 'utf8') }) },
    caFile: files?.certificate,
    halt,
    resume,
    async restart() {
      await halt();
      await resume();
    },
    async stop() {
      await halt();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
