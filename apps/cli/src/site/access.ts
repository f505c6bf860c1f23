// What it takes to open a site's folder: its owner, and its key's passphrase.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { InputError } from '#common';
import { givenPassphrase, PASSPHRASE, SiteFolder } from '#site-agent';

const SHORTEST_PASSPHRASE = 8;

/** A site's files are private, so whatever root wrote into another user's folder would be closed to its agent. */
export function requireOwner(folder: string): void {
  if (process.getuid?.() !== 0) return;
  let owner = 0;
  try {
    owner = statSync(join(folder, 'key.pem')).uid;
  } catch {
    // The command says what is wrong with the folder.
  }
  if (owner === 0) return;
  throw new InputError(
    'wrong-user',
    `${folder} belongs to user id ${owner}, whose agent could not read what root writes there. Run this as that user, with "runuser -u NAME --" or "sudo -u NAME".`,
  );
}

/** Asks without showing what is typed. */
async function ask(prompt: string): Promise<string> {
  process.stderr.write(prompt);
  const hidden = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output: hidden, terminal: true });
  reader.on('SIGINT', () => process.exit(130));
  return reader.question('').finally(() => {
    reader.close();
    process.stderr.write('\n');
  });
}

/** In a terminal, asks for the passphrase of an encrypted key, unless the environment gives it. */
export async function unlock(folder: string): Promise<void> {
  const { key } = new SiteFolder(folder);
  if (!process.stdin.isTTY || !existsSync(key.path) || !key.isEncrypted || givenPassphrase() !== undefined) return;
  process.env[PASSPHRASE] = await ask("The key's passphrase: ");
}

/** Typed twice, unless it is `given`. */
export async function choosePassphrase(given: string | undefined, variable = PASSPHRASE): Promise<string> {
  const refuse = (message: string): never => {
    throw new InputError('invalid-passphrase', message);
  };
  if (given === undefined && !process.stdin.isTTY)
    refuse(`Give the passphrase in ${variable}, or run this in a terminal.`);
  const passphrase = given ?? (await ask('A new passphrase: '));
  if (passphrase.length < SHORTEST_PASSPHRASE) refuse(`A passphrase needs ${SHORTEST_PASSPHRASE} characters or more.`);
  if (given === undefined && passphrase !== (await ask('Once more: '))) refuse('The two differ. Nothing was changed.');
  return (process.env[PASSPHRASE] = passphrase);
}
