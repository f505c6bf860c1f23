// Every outward HTTP request goes through here, so that proxies and a private authority work in every command.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { InputError } from '#common';

/** A certificate authority's file, checked. */
export function readAuthority(path: string): string {
  try {
    const text = readFileSync(path, 'utf8');
    new X509Certificate(text);
    return text;
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    const fault = syscall ? `cannot be read (${code})` : 'holds no certificate in PEM';
    throw new InputError('invalid-authority', `The certificate authority's file ${path} ${fault}.`);
  }
}

/** As curl does, it takes the lower-case variable first, and a bare `host:port` for HTTP. */
function proxyIn(name: string): string | undefined {
  const given = process.env[name.toLowerCase()] || process.env[name];
  if (!given) return undefined;
  const url = given.includes('://') ? given : `http://${given}`;
  if (URL.canParse(url) && /^https?:$/.test(new URL(url).protocol)) return url;
  // The value is not repeated: it may hold a password.
  throw new InputError(
    'invalid-proxy',
    `${name} must look like http://user:password@proxy:3128, with any @, : or / in the password percent-encoded.`,
  );
}

/**
 * A `fetch` that honours `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. It trusts the usual authorities, the one in
 * `authorityFile` and the one in `TRIBUTARY_CA_FILE`.
 */
export function networkFetch(authorityFile?: string): typeof fetch {
  const [httpProxy = '', httpsProxy = ''] = ['HTTP_PROXY', 'HTTPS_PROXY'].map(proxyIn);
  const own = [authorityFile, process.env.TRIBUTARY_CA_FILE].flatMap((path) => (path ? [readAuthority(path)] : []));
  if (!httpProxy && !httpsProxy && own.length === 0) return fetch;

  const ready = Promise.all([import('undici'), import('node:tls')]).then(([undici, { rootCertificates }]) => {
    // Naming any authority replaces all that Node would trust.
    const extra = process.env.NODE_EXTRA_CA_CERTS;
    const tls =
      own.length > 0 ? { ca: [...rootCertificates, ...(extra ? [readFileSync(extra, 'utf8')] : []), ...own] } : {};
    const through = (proxy: string): InstanceType<typeof undici.EnvHttpProxyAgent> =>
      new undici.EnvHttpProxyAgent({
        httpProxy: proxy,
        httpsProxy: proxy,
        proxyTunnel: false,
        connect: tls,
        requestTls: tls,
        proxyTls: tls,
      });
    return { send: undici.fetch as unknown as typeof fetch, plain: through(httpProxy), secure: through(httpsProxy) };
  });
  return async (url, init) => {
    const { send, plain, secure } = await ready;
    return send(url, { ...init, dispatcher: String(url).startsWith('https:') ? secure : plain } as RequestInit);
  };
}
