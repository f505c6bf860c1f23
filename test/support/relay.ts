import { once } from 'node:events';
import { createServer as createHttpServer, request } from 'node:http';
import { connect, createServer } from 'node:net';

function tracking(server) {
  const sockets = new Set();
  const track = (socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
    return socket;
  };
  server.on('connection', track);
  return {
    sockets,
    track,
    listen: async (port = 0) => (await once(server.listen(port, '127.0.0.1'), 'listening')) && server.address().port,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

function join(near, far, isLive = () => true) {
  for (const [from, to] of [
    [near, far],
    [far, near],
  ]) {
    from
      .setNoDelay()
      .on('data', (chunk) => isLive() && to.write(chunk))
      .on('close', () => isLive() && to.destroySoon());
  }
}

/** One address in front of a server on loopback, which can lose traffic without closing anything, as a firewall does. */
export async function startRelay(targetPort) {
  const dead = new WeakSet();
  let dropping = false;
  const server = createServer((near) => {
    if (dropping) return void near.resume();
    join(near, track(connect(Number(targetPort()), '127.0.0.1')), () => !dead.has(near));
  });
  const { sockets, track, listen, stop } = tracking(server);
  const silence = () => sockets.forEach((socket) => dead.add(socket));
  return {
    port: await listen(),
    stop,
    cut: () => sockets.forEach((socket) => socket.destroy()),
    /** The connections that are open now never pass another byte. */
    silence,
    /** Nor do new ones, until this is called with false. */
    dropAll(on = true) {
      dropping = on;
      if (on) silence();
    },
  };
}

/** An HTTP proxy that wants a password. It sends every host name to loopback, so a made-up name works only through it. */
export async function startProxy(credentials) {
  const asked = [];
  const isAllowed = ({ headers }) =>
    headers['proxy-authorization'] === `Basic ${Buffer.from(credentials).toString('base64')}`;
  const server = createHttpServer((incoming, outgoing) => {
    if (!isAllowed(incoming)) return void outgoing.writeHead(407).end();
    const { host, port, pathname, search } = new URL(incoming.url);
    asked.push(host);
    const onward = request(
      { host: '127.0.0.1', port, path: pathname + search, method: incoming.method, headers: incoming.headers },
      (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(onward.on('error', () => outgoing.destroy()));
  });
  const { track, listen, stop } = tracking(server);
  server.on('connect', (incoming, near) => {
    if (!isAllowed(incoming)) return void near.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    asked.push(incoming.url);
    const far = track(
      connect(Number(incoming.url.split(':').at(-1)), '127.0.0.1', () => near.write('HTTP/1.1 200 OK\r\n\r\n')),
    );
    join(near, far);
  });
  const port = await listen();
  return { port, asked, stop, start: () => listen(port) };
}
