// What libpq does while a connection opens, and the driver does not.
import type { Socket } from 'node:net';
import { checkServerIdentity, TLSSocket } from 'node:tls';
import type pg from 'pg';
import type { Address } from './address.js';

/** Parts of the driver that its types leave out. Its version is pinned, and the tests hold each against psql. */
interface Internals {
  enableChannelBinding: boolean;
  connection: { attachListeners(stream: Socket): void };
}

/** Goes on in plain text if the server says that it has no TLS. A certificate that fails is never a reason to. */
export function allowPlainServer(client: pg.Client): void {
  const { connection } = client;
  const internals = client as unknown as Internals;
  connection.once('connect', () => {
    const socket = connection.stream as Socket;
    const [upgrade] = socket.listeners('data');
    socket.removeAllListeners('data').once('data', (answer: Buffer) => {
      if (answer.toString() !== 'N') return void upgrade(answer);
      internals.enableChannelBinding = false;
      internals.connection.attachListeners(socket);
      connection.emit('sslconnect');
    });
  });
}

/** Holds the server to `channel_binding` and `require_auth`. `refuse` is called before any password is sent. */
export function watchSignIn({ connection }: pg.Client, address: Address, refuse: (reason: string) => void): void {
  let isAsked = false;
  let isProofOwed = false;
  function asked(method: string, canBind = false): void {
    isAsked = true;
    if (!address.methods.includes(method))
      refuse(`the server's way of signing in, "${method}", is not in require_auth`);
    if (address.channelBinding === 'require' && !canBind)
      refuse('the server does not offer the channel_binding that is required');
  }
  connection.on('authenticationCleartextPassword', () => asked('password'));
  connection.on('authenticationMD5Password', () => asked('md5'));
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    isProofOwed = true;
    asked('scram-sha-256', connection.stream instanceof TLSSocket && mechanisms.includes('SCRAM-SHA-256-PLUS'));
  });
  connection.on('authenticationSASLFinal', () => (isProofOwed = false));
  connection.once('readyForQuery', () => {
    if (isProofOwed) refuse('the server did not prove that it knows the password');
    if (!isAsked) asked('none');
  });
}

/** How an open connection falls short of `verify-full`, if that matters. */
export function weaknessOf(
  { connection: { stream } }: pg.Client,
  { mode, host, isLocal }: Address,
): string | undefined {
  if (mode === 'verify-full') return undefined;
  if (!(stream instanceof TLSSocket)) return isLocal ? undefined : 'is not encrypted';
  if (stream.authorized && checkServerIdentity(host, stream.getPeerCertificate())) {
    return "accepts another host's certificate";
  }
  if (isLocal) return undefined;
  return stream.authorized && mode === 'verify-ca'
    ? "does not check the host's name in its certificate"
    : "does not insist on the server's certificate";
}
