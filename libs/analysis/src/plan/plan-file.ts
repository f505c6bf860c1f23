import { createReadStream } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError, LIMITS } from '#common';
import { examinePlan, planError, type Plan } from '#protocol';
import { decodeWritten, fileError } from '#tables';
import { readYaml } from './plan-file-yaml.js';

const tooLarge = (source: string): InputError =>
  new InputError('plan-too-large', `${source} is larger than ${LIMITS.planBytes / 2 ** 20} MiB, the limit for a plan.`);

/** Checks a plan in YAML or JSON. Each problem is given with its line in `source`. */
export function parsePlanText(written: string, source: string): Plan {
  if (written.length > LIMITS.planBytes) throw tooLarge(source);
  const text = written
    .replace(/^\uFEFF/, '')
    .replace(/\r\n?/g, '\n')
    // Web pages and word processors indent with no-break spaces.
    .replaceAll('\u00A0', ' ');
  const { value, faults: textFaults, offsetOf } = readYaml(text);
  const { plan, faults } = value === undefined ? { faults: [] } : examinePlan(value);
  if (plan && textFaults.length === 0) return plan;
  const all = [...textFaults, ...faults.slice(0, 100).map((fault) => ({ ...fault, offset: offsetOf(fault.path) }))];
  throw planError(
    all
      .map((fault) => ({ ...fault, line: text.slice(0, fault.offset).split('\n').length }))
      .sort((a, b) => a.line - b.line)
      .map(({ line, code, message }) => ({ code, message: `${source}, line ${line}: ${message}` })),
  );
}

/** Reads and checks a plan file, and leaves its paths as they are written. */
export async function readPlanFile(path: string): Promise<Plan> {
  const chunks: Buffer[] = await createReadStream(path, { end: LIMITS.planBytes })
    .toArray()
    .catch((error) => Promise.reject(fileError(path, error)));
  const bytes = Buffer.concat(chunks);
  if (bytes.length > LIMITS.planBytes) throw tooLarge(path);
  return parsePlanText(decodeWritten(bytes, path), path);
}

/** Reads and checks a plan file, and makes its paths absolute. */
export async function loadPlan(path: string): Promise<Plan> {
  const plan = await readPlanFile(path);
  const absolute = <T>(value: T): T | string => (typeof value === 'string' ? resolve(dirname(path), value) : value);
  if (plan.data) plan.data = absolute(plan.data);
  for (const study of plan.studies) {
    if (study.data) study.data = absolute(study.data);
    if (study.summary) study.summary = absolute(study.summary);
  }
  return plan;
}
