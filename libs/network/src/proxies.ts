// Which way a request leaves this machine. The variables are read as curl reads them.
import { BlockList, isIP } from 'node:net';
import { unescape } from 'node:querystring';
import { InputError } from '#common';

export interface Proxy {
  uri: string;
  /** The value of `Proxy-Authorization`. */
  token?: string;
}

/** The lower-case variable comes first, unless it is empty. */
const setting = (name: string): string => process.env[name.toLowerCase()]?.trim() || process.env[name]?.trim() || '';

const bare = (host: string): string =>
  host
    .toLowerCase()
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/\.$/, '');

/** `range` is an address, or a block such as 10.0.0.0/8. A name is never resolved to compare it with one. */
function isWithin(host: string, range: string): boolean {
  const [, address = '', bits] = /^(.*?)(?:\/(\d+))?$/.exec(range) ?? [];
  const family = (ip: string): 'ipv4' | 'ipv6' => (isIP(ip) === 4 ? 'ipv4' : 'ipv6');
  const width = family(address) === 'ipv4' ? 32 : 128;
  if (!isIP(host) || !isIP(bare(address)) || Number(bits) > width) return false;
  const block = new BlockList();
  block.addSubnet(bare(address), Number(bits ?? width), family(address));
  return block.check(host, family(host));
}

export function isThisMachine(hostname: string): boolean {
  const host = bare(hostname);
  return /(^|\.)localhost$/.test(host) || ['127.0.0.0/8', '::1', '0.0.0.0', '::'].some((own) => isWithin(host, own));
}

function isExempt({ hostname, port, protocol }: URL, entry: string): boolean {
  const [, name = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (onlyPort !== undefined && onlyPort !== (port || (protocol === 'https:' ? '443' : '80'))) return false;
  const host = bare(hostname);
  if (name === '*') return true;
  return isIP(host) ? isWithin(host, name) : `.${host}`.endsWith(`.${bare(name).replace(/^\*?\./, '')}`);
}

function proxyIn(name: string): Proxy | undefined {
  const given = setting(name);
  if (!given) return undefined;
  // A password is whatever stands before the last @, so it need not be encoded. A % that encodes nothing stays a %.
  const [, scheme = 'http://', credentials, address] = /^([a-z][a-z\d+]*:\/\/)?(?:(.*)@)?(.*)$/is.exec(given) ?? [];
  if (!/^https?:/i.test(scheme) || !URL.canParse(scheme + address)) {
    // The value is not repeated: it may hold a password.
    throw new InputError(
      'invalid-proxy',
      `${name} must look like http://proxy:3128 or http://user:password@proxy:3128.`,
    );
  }
  const uri = new URL(scheme + address).origin;
  if (!credentials) return { uri };
  const pair = credentials.includes(':') ? credentials : `${credentials}:`;
  return { uri, token: `Basic ${Buffer.from(unescape(pair)).toString('base64')}` };
}

/** Reads the environment once. The function gives the proxy for an address, or nothing if the way is direct. */
export function readProxies(): { isAnySet: boolean; proxyFor: (url: URL) => Proxy | undefined } {
  const plain = proxyIn('HTTP_PROXY');
  const secure = proxyIn('HTTPS_PROXY');
  const exemptions = setting('NO_PROXY').match(/[^\s,]+/g) ?? [];
  return {
    isAnySet: plain !== undefined || secure !== undefined,
    proxyFor(url) {
      // A proxy's loopback is not ours, and it would read the token on the way.
      if (isThisMachine(url.hostname) || exemptions.some((entry) => isExempt(url, entry))) return undefined;
      return url.protocol === 'https:' ? secure : plain;
    },
  };
}
