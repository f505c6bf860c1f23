// Every outward HTTP request goes through here, so that proxies and a private authority work in every command.
import type { SecureContext } from 'node:tls';
import type { Dispatcher } from 'undici';
import { readAuthority, systemAuthorities } from './authorities.js';
import { readProxies, type Proxy } from './proxies.js';

/** Reading a few hundred certificates takes a while, so it is done once for each set of further authorities. */
const contexts = new Map<string, SecureContext>();

/** The route is chosen for each hop, so a redirect is held to the same rules. */
async function routingFetch(own: string[], proxyFor: (url: URL) => Proxy | undefined): Promise<typeof fetch> {
  const [undici, tls] = await Promise.all([import('undici'), import('node:tls')]);
  function trust(): { secureContext: SecureContext } {
    let secureContext = contexts.get(own.join());
    if (!secureContext) {
      // The option `ca` would replace whatever Node trusts, which depends on its build and its flags. This adds to it.
      secureContext = tls.createSecureContext();
      for (const pem of [...systemAuthorities(), ...own]) secureContext.context.addCACert(pem);
      contexts.set(own.join(), secureContext);
    }
    return { secureContext };
  }

  const agents = new Map<string, Dispatcher>();
  function agentFor(url: URL): Dispatcher {
    const proxy = proxyFor(url);
    const route = `${url.protocol} ${proxy?.uri}`;
    let agent = agents.get(route);
    if (!agent) {
      const secure = url.protocol === 'https:' || proxy?.uri.startsWith('https:') ? trust() : {};
      agent = proxy
        ? new undici.ProxyAgent({ ...proxy, proxyTunnel: false, requestTls: secure, proxyTls: secure })
        : new undici.Agent({ connect: secure });
      agents.set(route, agent);
    }
    return agent;
  }
  const dispatcher = new undici.Dispatcher();
  dispatcher.dispatch = (request, handler) => agentFor(new URL(String(request.origin))).dispatch(request, handler);
  return (url, init) => (undici.fetch as unknown as typeof fetch)(url, { ...init, dispatcher } as RequestInit);
}

/**
 * A `fetch` that honours `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. It trusts Node's authorities, the system's, the
 * one in `authorityFile` and the one in `TRIBUTARY_CA_FILE`.
 */
export function networkFetch(authorityFile?: string): typeof fetch {
  const { isAnySet, proxyFor } = readProxies();
  const own = [authorityFile, process.env.TRIBUTARY_CA_FILE].flatMap((path) => (path ? [readAuthority(path)] : []));
  let routing: Promise<typeof fetch> | undefined;
  return async (url, init) => {
    if (!isAnySet && own.length === 0 && String(url).startsWith('http:')) return fetch(url, init);
    return (await (routing ??= routingFetch(own, proxyFor)))(url, init);
  };
}
