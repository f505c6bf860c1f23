// Joins some sites and runs their agents in one process, with the build in a given folder.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const [root, ...joins] = process.argv.slice(2);
const { joinSite, startAgent } = await import(pathToFileURL(join(root, 'dist/apps/site-agent/src/index.js')));
const sites = joins.map((text) => JSON.parse(text));
for (const site of sites) await joinSite(site);
const onError = (error) => console.error(error.message);
await Promise.all(sites.map(({ folder }) => startAgent(folder, { onError }).ready));
console.error('Connected');
