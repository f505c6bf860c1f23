import { X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { InputError } from '#common';

/** Where Debian, Red Hat, SUSE, and Alpine, BSD and macOS keep OpenSSL's authorities. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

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

/** As in OpenSSL and Node, a store that cannot be read adds no authority. */
function orNone(read: () => string[]): string[] {
  try {
    return read();
  } catch {
    return [];
  }
}

/** The authorities that the machine trusts, in PEM. Node by itself knows only a list of its own. */
export function systemAuthorities(): string[] {
  const { SSL_CERT_FILE, SSL_CERT_DIR, NODE_EXTRA_CA_CERTS } = process.env;
  const hashed = (SSL_CERT_DIR?.split(delimiter) ?? []).flatMap((folder) =>
    orNone(() => readdirSync(folder).flatMap((name) => (/^[\da-f]{8}\.\d+$/.test(name) ? [join(folder, name)] : []))),
  );
  const files = [SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync), ...hashed, NODE_EXTRA_CA_CERTS];
  return files.flatMap((path) => (path ? orNone(() => [readFileSync(path, 'utf8')]) : []));
}
