// Prints what the release in a folder makes of its own examples. A test's own imports would mix in today's code.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const [folder] = process.argv.slice(2);
const released = await import(join(folder, 'dist/libs/analysis/src/index.js'));
const analyses = [];
for (const name of readdirSync(join(folder, 'examples')).filter((file) => file.endsWith('.yaml'))) {
  const plan = await released.loadPlan(join(folder, 'examples', name));
  const { summaries } = await released.analyse(plan);
  const internal = await released.readInternal(plan, { hash: true });
  const aggregates = released.computeAggregates(internal, summaries);
  const result = released.combine(plan, aggregates, { summaries });
  analyses.push({ name, plan, summaries: [...summaries], dataHash: internal.dataHash, aggregates, result });
}
console.log(JSON.stringify(analyses));
