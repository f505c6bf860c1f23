import { rmdirSync, rmSync } from 'node:fs';
import { heartbeatOf, folderProblems, SiteFolder, stateWith } from '#site-agent';
import { writeMessage } from './files.js';
import { tell } from './text.js';

/** What to tell a steward whose folder still has the record of releases. */
export function oldReleasesNotice(site: SiteFolder): string | undefined {
  if (site.oldReleases.length === 0) return undefined;
  return `${site.file('releases')} holds digests of patients' values, which are no longer needed now that figures are blurred. Delete it with \`tributary site remove-releases --folder ${site.path}\`, and from backups too.`;
}

/** Only the files that a site wrote there go, and the folder if that leaves it empty. */
export function removeReleases({ folder }: { folder: string }): void {
  const site = new SiteFolder(folder);
  const files = site.oldReleases;
  if (files.length === 0) return tell(`${site.path} has no record of releases to remove.`);
  for (const file of files) rmSync(file);
  site.log.append({ event: 'releases-removed', detail: `${files.length} files of releases/ were deleted.` });
  tell(`Deleted ${files.length} files. The log still has every summary that left.`);
  try {
    rmdirSync(site.file('releases'));
  } catch {
    tell(`${site.file('releases')} has other files too, which were left.`);
  }
}

export async function acceptSize({ folder }: { folder: string }): Promise<void> {
  const site = new SiteFolder(folder);
  const wasKnown = await site.exclusively(() => site.size.forget());
  if (!wasKnown) return tell(`${site.path} has no record of its file's size.`);
  site.log.append({ event: 'size-accepted', detail: 'The steward said that the data file is whole.' });
  tell("The file's size at the next answer is taken as whole.");
}

export function writeHeartbeat({ folder, out }: { folder: string; out?: string }): void {
  const site = new SiteFolder(folder);
  void site.membership;
  writeMessage(heartbeatOf(site, stateWith(folderProblems(site)[0])), out);
}
