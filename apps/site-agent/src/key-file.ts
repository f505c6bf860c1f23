import { createCipheriv, createPrivateKey, pbkdf2Sync, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { InputError } from '#common';
import { writePrivateFile } from '#disclosure';
import { keyPairFrom, type KeyPair } from '#protocol';
import { fileError } from '#tables';

export const PASSPHRASE = 'TRIBUTARY_SITE_PASSPHRASE';
/** OWASP's figure for PBKDF2 with SHA-256. Node's own export is fixed at 2,048. */
const ITERATIONS = 600_000;
const PUBLIC_LINE = /^Public key: ([0-9a-f]{64})$/m;

export function givenPassphrase(): string | undefined {
  const file = process.env[`${PASSPHRASE}_FILE`];
  if (process.env[PASSPHRASE] || !file) return process.env[PASSPHRASE] || undefined;
  return readText(file).replace(/\r?\n$/, '');
}

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    throw fileError(path, error);
  }
}

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(body.length < 128 ? [tag, body.length] : [tag, 0x81, body.length]), body]);
}

/** PKCS #8 under PBES2 with AES-256-CBC (RFC 8018), which OpenSSL reads too. */
function encrypted({ privateKey, publicKey }: KeyPair, passphrase: string): string {
  const [salt, iv] = [randomBytes(16), randomBytes(16)];
  const cipher = createCipheriv('aes-256-cbc', pbkdf2Sync(passphrase, salt, ITERATIONS, 32, 'sha256'), iv);
  const secret = Buffer.concat([
    cipher.update(createPrivateKey(privateKey).export({ type: 'pkcs8', format: 'der' })),
    cipher.final(),
  ]);
  const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
  const [pbes2, pbkdf2, hmacSha256, aes256] = [
    '2a864886f70d01050d',
    '2a864886f70d01050c',
    '2a864886f70d0209',
    '60864801650304012a',
  ].map((id) => der(6, Buffer.from(id, 'hex')));
  const count = der(2, Buffer.from(ITERATIONS.toString(16).padStart(6, '0'), 'hex'));
  const derivation = sequence(pbkdf2, sequence(der(4, salt), count, sequence(hmacSha256, der(5))));
  const whole = sequence(sequence(pbes2, sequence(derivation, sequence(aes256, der(4, iv)))), der(4, secret));
  const lines = whole.toString('base64').replace(/.{64}(?=.)/g, '$&\n');
  return `Public key: ${publicKey}\n-----BEGIN ENCRYPTED PRIVATE KEY-----\n${lines}\n-----END ENCRYPTED PRIVATE KEY-----\n`;
}

/** A site's private key, in the clear or under a passphrase. It is read at each use, and decrypted when it has changed. */
export class KeyFile {
  private known?: { text: string; keys: KeyPair };

  constructor(readonly path: string) {}

  get isEncrypted(): boolean {
    return readText(this.path).includes('BEGIN ENCRYPTED');
  }

  /** It needs no passphrase. */
  get publicKey(): string {
    return PUBLIC_LINE.exec(readText(this.path))?.[1] ?? this.read().publicKey;
  }

  read(): KeyPair {
    const text = readText(this.path);
    if (this.known?.text !== text) this.known = { text, keys: this.open(text) };
    return this.known.keys;
  }

  write(keys: KeyPair, passphrase?: string): void {
    const text = passphrase === undefined ? keys.privateKey : encrypted(keys, passphrase);
    writePrivateFile(this.path, text);
    this.known = { text, keys };
  }

  private open(text: string): KeyPair {
    const locked = text.includes('BEGIN ENCRYPTED');
    const passphrase = locked ? givenPassphrase() : undefined;
    if (locked && passphrase === undefined) {
      throw new InputError(
        'passphrase-needed',
        `${this.path} is encrypted. Set ${PASSPHRASE} or ${PASSPHRASE}_FILE, or run this in a terminal.`,
      );
    }
    try {
      return keyPairFrom(
        createPrivateKey({ key: text, passphrase }).export({ type: 'pkcs8', format: 'pem' }).toString(),
      );
    } catch (cause) {
      if (locked) throw new InputError('wrong-passphrase', `That is not the passphrase of ${this.path}.`, { cause });
      throw new InputError('damaged-file', `${this.path} is no private key. Restore it from a backup.`, { cause });
    }
  }
}
