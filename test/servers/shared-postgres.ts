// Vitest's global set-up. One PostgreSQL serves every spec that need not stop it, and starts when the first one asks.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { startPostgres } from './postgres.js';

export default async function setUp({ provide }) {
  let starting;
  const desk = createServer((socket) => {
    starting ??= startPostgres();
    starting.then(
      ({ url }) => socket.end(url),
      (error) => socket.end(String(error)),
    );
  });
  await once(desk.listen(0, '127.0.0.1'), 'listening');
  provide('postgresDesk', desk.address().port);
  return async () => {
    desk.close();
    await starting?.then(({ stop }) => stop());
  };
}
