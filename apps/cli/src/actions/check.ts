import { checkPlan, loadPlan } from '#analysis';
import { checkText } from '../output/check-text.js';
import { terminalProgress } from '../progress.js';
import { plainText } from '../terminal.js';

export async function checkPlanFile(path: string, { json }: { json?: boolean }): Promise<void> {
  const onProgress = terminalProgress();
  const report = await checkPlan(loadPlan(path), onProgress).finally(onProgress.clear);
  process.stdout.write(json ? `${JSON.stringify(report, null, 2)}\n` : checkText(report));
  for (const { message } of report.warnings) console.error(`Warning: ${plainText(message)}`);
  for (const { message } of report.problems) console.error(`Error: ${plainText(message)}`);
  if (!report.ok) process.exitCode = 2;
}
