import { analyse, loadPlan } from '#analysis';
import { SOFTWARE_VERSION } from '#common';
import { hashOf } from '#protocol';
import type { OutputOptions } from '../output/options.js';
import { emitResult } from '../output/result.js';
import { terminalProgress } from '../progress.js';

export async function fitPlan(path: string, options: OutputOptions): Promise<void> {
  const plan = await loadPlan(path);
  const onProgress = terminalProgress();
  const hash = options.report !== undefined;
  const { result, summaries, dataHash } = await analyse(plan, { onProgress, hash }).finally(onProgress.clear);
  const provenance = {
    software: SOFTWARE_VERSION,
    createdAt: new Date().toISOString(),
    dataHash,
    summaries: [...summaries].map(([study, summary]) => ({ study, hash: hashOf(summary) })),
  };
  await emitResult(result, provenance, options);
}
