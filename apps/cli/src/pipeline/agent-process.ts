// The program of an agent process that `run` or `demo` starts. It lives only as long as its parent.
import type { Agent } from '#site-agent';
import type { Assignment } from './agents.js';

const agents: Agent[] = [];
const loading = import('#site-agent');

// Ctrl-C reaches the whole process group, and the parent stops things in order.
process.on('SIGINT', () => undefined);
process.on('message', async ({ folder, queue }: Assignment) =>
  agents.push((await loading).startAgent(folder, { queue })),
);

async function stop(): Promise<void> {
  await Promise.all(agents.map((agent) => agent.close()));
  // A summary may still be under way on a thread.
  process.exit();
}
process.on('disconnect', stop);
if (!process.connected) await stop();

(await loading).startThreads();
