// The program of an agent process that `run` or `demo` starts. It lives only as long as its parent.
import { statSync } from 'node:fs';
import { TributaryError } from '#common';
import type { Agent } from '#site-agent';
import type { Assignment } from './agents.js';

/** A file this small is summarised sooner than a thread starts. */
const SMALL_FILE_BYTES = 500_000;

const agents: Agent[] = [];
const loading = import('#site-agent');

function isSmall(path: string): boolean {
  try {
    return statSync(path).size < SMALL_FILE_BYTES;
  } catch {
    // The agent reports a file that it cannot read.
    return true;
  }
}

/** A connection may come back, but a damaged folder or a full disk would leave the user waiting for nothing. */
function onError(error: Error): void {
  if (!(error instanceof TributaryError || 'path' in error || ('code' in error && error.code === 'ENOSPC'))) return;
  process.stderr.write(`Error: ${error.message}\n`, () => process.exit(1));
}

async function stop(): Promise<void> {
  await Promise.all(agents.map((agent) => agent.close()));
  // A summary may still be under way on a thread.
  process.exit();
}

// Ctrl-C reaches the whole process group, and the parent stops things in order.
process.on('SIGINT', () => undefined);
process.on('message', async ({ folder, url }: Assignment) => {
  const { SiteFolder, startAgent } = await loading;
  agents.push(startAgent(folder, { localUrl: url, onError, inline: isSmall(new SiteFolder(folder).policy.data) }));
});
process.on('disconnect', stop);
if (!process.connected) await stop();
