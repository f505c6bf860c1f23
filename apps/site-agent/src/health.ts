// What keeps a site from answering. The agent tells the coordinator the code, and the message stays here.
import { accessSync, closeSync, constants, existsSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { TributaryError } from '#common';
import { namingPath, writePrivateFile } from '#disclosure';
import { fileError } from '#tables';
import { Cases } from './cases.js';
import { agentProcess, readContact } from './contact.js';
import { Overrides } from './overrides.js';
import type { SiteFolder } from './site-folder.js';

export interface Problem {
  code: string;
  message: string;
}

const NO_ROOM = ['ENOSPC', 'EDQUOT', 'EFBIG'];
const DAMAGE = ['damaged-file', 'checkpoint-damaged', 'not-a-site'];
/** About what one answer writes. */
const TRIAL_BYTES = 16_384;

export const TWO_AGENTS: Problem = {
  code: 'two-agents',
  message:
    "The coordinator hears from two agents under this site's key, as from copies of one folder. Stop one, and remove its folder. If you know of no other, run `tributary site rotate-key`.",
};

/** A fault of the site's own files, if that is what the error is. */
export function problemIn(error: unknown): Problem | undefined {
  const { code = '', path, message } = error as NodeJS.ErrnoException;
  if (NO_ROOM.includes(code)) {
    return { code: 'disk-full', message: `There is no room to write ${path} (${code}). Free space on its disk.` };
  }
  if (error instanceof TributaryError) return { code: DAMAGE.includes(code) ? 'damaged-folder' : code, message };
  if (path === undefined) return undefined;
  return { code: 'damaged-folder', message: `Cannot use ${path} (${code}). Mend it, or restore it from a backup.` };
}

function tryWriting(site: SiteFolder): void {
  for (const folder of [site.path, site.file('requests')].filter((path) => existsSync(path))) {
    const trial = `${folder}/trial-${process.pid}`;
    namingPath(folder, () => writePrivateFile(trial, Buffer.alloc(TRIAL_BYTES), 'anything'));
    rmSync(trial, { force: true });
  }
  if (!existsSync(site.log.path)) return;
  const log = openSync(site.log.path, 'a');
  try {
    namingPath(site.log.path, () => writeSync(log, ''));
  } finally {
    closeSync(log);
  }
}

function tryData(site: SiteFolder): void {
  const { data } = site.policy;
  try {
    accessSync(data, constants.R_OK);
  } catch (error) {
    throw new TributaryError('no-data', (fileError(data, error) as Error).message);
  }
}

function tryKey({ key }: SiteFolder): unknown {
  // Reading it here makes a file that is gone look like any other damage.
  readFileSync(key.path);
  return key.publicKey;
}

function problemsOf(trials: (() => unknown)[]): Problem[] {
  const found = trials.flatMap((trial) => {
    try {
      trial();
      return [];
    } catch (error) {
      return problemIn(error) ?? { code: 'damaged-folder', message: (error as Error).message };
    }
  });
  return found.filter(({ message }, index) => found.findIndex((other) => other.message === message) === index);
}

/** Tries what every answer needs. It is quick enough for the agent to repeat. */
export function folderProblems(site: SiteFolder): Problem[] {
  const { hasJoined } = site;
  return problemsOf([
    () => tryWriting(site),
    () => tryData(site),
    () => site.size.loss(site.policy),
    () => site.secret,
    ...(hasJoined ? [() => tryKey(site), () => site.witness.size, () => site.witness.objection] : []),
  ]);
}

function rotationProblem(site: SiteFolder): Problem[] {
  if (!existsSync(site.nextKey.path)) return [];
  const message =
    'A change of key was begun and not finished, so the coordinator may know only the new key. Run `tributary site rotate-key` again to finish it; if it went by file and was delivered, add --confirm.';
  return [{ code: 'unfinished-rotation', message }];
}

/** For the steward: those, every stored request, and whatever a running agent has met. */
export function siteProblems(site: SiteFolder): Problem[] {
  const own = [
    ...folderProblems(site),
    ...problemsOf([() => new Cases(site).all(), () => new Overrides(site).all()]),
    ...rotationProblem(site),
  ];
  let met: Problem[] = [];
  // A folder that cannot hold the agent's lock is among the problems already.
  problemsOf([
    () => {
      const { code = 'no-connection', problem } = readContact(site);
      if (problem !== undefined && agentProcess(site) !== undefined) met = [{ code, message: problem }];
    },
  ]);
  return [...own, ...met.filter(({ code }) => !own.some((problem) => problem.code === code))];
}
