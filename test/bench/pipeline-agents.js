// Runs the agents of the given site folders in one process.
import { startAgent } from '#site-agent';

const onError = (error) => console.error(error.message);
await Promise.all(process.argv.slice(2).map((folder) => startAgent(folder, { onError }).ready));
console.error('Connected');
