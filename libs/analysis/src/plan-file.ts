import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parse } from 'yaml';
import { parsePlan, type Plan } from '#protocol';
import { decodeText, fileError } from '#tables';

/** Reads and checks a plan in YAML or JSON, and makes its paths absolute. */
export async function loadPlan(path: string): Promise<Plan> {
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError(path, error)));
  const plan = parsePlan(parse(decodeText(bytes)));
  const absolute = <T>(value: T): T | string => (typeof value === 'string' ? resolve(dirname(path), value) : value);
  plan.data = absolute(plan.data);
  for (const study of plan.studies) {
    if (study.data) study.data = absolute(study.data);
    if (study.summary) study.summary = absolute(study.summary);
  }
  return plan;
}
