import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Document, isNode, isScalar, LineCounter, parseDocument, type Pair, type YAMLMap } from 'yaml';
import * as z from 'zod';
import { InputError, InputErrors } from '#common';
import { faultsIn, mappingSchema, readOptionsSchema, yamlFault } from '#protocol';
import { checkVersion } from './stored.js';

const onWaitingSchema = z.strictObject({
  /** A program and its arguments. No shell reads them. */
  command: z.array(z.string().min(1)).min(1).optional(),
  webhook: z.url({ protocol: /^https?$/ }).optional(),
});

/** A steward may tighten the thresholds freely, and loosen them as far as DataSHIELD's defaults. */
const policySchema = z.strictObject({
  version: z.literal(1).default(1),
  data: z.string().min(1),
  read: readOptionsSchema.optional(),
  variables: z.array(z.string().min(1)),
  sampling: z.array(z.string().min(1)).optional(),
  person: z.string().min(1).optional(),
  ...mappingSchema.shape,
  publishDictionary: z.boolean().optional(),
  approval: z.enum(['automatic', 'manual']).default('automatic'),
  onWaiting: onWaitingSchema.optional(),
  minRows: z.int().min(3).default(5),
  maxParameterShare: z.number().positive().max(0.33).default(0.33),
  maxLeverage: z.number().positive().max(0.99).default(0.9),
  blur: z
    .number()
    .min(0)
    .max(100)
    .refine((blur) => blur === 0 || blur >= 1, 'must be 0, for exact figures, or at least 1')
    .default(3),
  maxRounds: z.int().min(1).default(10),
});
export type Policy = z.output<typeof policySchema>;
export type PolicyInput = z.input<typeof policySchema>;

const COMMENTS: Record<keyof Policy, string> = {
  version: "This site's disclosure policy. The agent reads it afresh for every request.",
  data: 'The file that requests are answered from. A relative path starts at this folder.',
  read: 'How to read it, where the file leaves that open.',
  variables: "The only variables that a request may use, by the consortium's names. Never list an identifier.",
  sampling: 'Further columns that a request may use, but only as weights, clusters or strata.',
  person: 'The column that identifies a person who may have several rows. The rules then count people.',
  columns: 'How the file gives those variables, where its own names, codes or units differ.',
  rows: "The rows that count, as a condition on the file's own columns.",
  publishDictionary: "Whether the coordinator may know each variable's type, unit and levels.",
  onWaiting: 'A command to run, or a webhook to call, when a summary waits for approval.',
  approval: 'automatic, or manual: each summary waits for `tributary site approve`.',
  minRows: 'The fewest rows or events in a level or a subgroup.',
  maxParameterShare: 'The most parameters, as a share of the rows used.',
  maxLeverage: 'The most that a combination of the columns asked for may rest on one row.',
  blur: "The patients' worth of noise in each release. 0 gives exact figures: only for one analysis of a closed cohort.",
  maxRounds: 'The most times that one run may ask a question, each time at other coefficients.',
};

/** The policy with the default for everything that is not given. */
export function policyWith(input: PolicyInput): Policy {
  return policySchema.parse(input);
}

/** A policy file that explains itself. */
export function policyText(input: PolicyInput): string {
  const document = new Document(policyWith(input));
  (document.contents as YAMLMap).items.forEach(({ key }: Pair, index) => {
    if (!isScalar(key)) return;
    key.commentBefore = ` ${COMMENTS[key.value as keyof Policy]}`;
    key.spaceBefore = index > 0;
  });
  return document.toString();
}

/** Reads a policy file. `overrides` take the place of its settings. */
export function loadPolicy(path: string, overrides: Partial<PolicyInput> = {}): Policy {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (cause) {
    throw new InputError('invalid-policy', `Cannot read the policy ${path} (${(cause as { code: string }).code}).`);
  }
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter });
  const problem = (message: string, offset?: number): InputError => {
    const line = offset === undefined ? '' : `, line ${lineCounter.linePos(offset).line}`;
    return new InputError('invalid-policy', `${path}${line}: ${message}`);
  };
  const [syntax] = document.errors;
  if (syntax?.code === 'DUPLICATE_KEY') throw problem('this setting is given twice.', syntax.pos[0]);
  if (syntax) throw problem(yamlFault(syntax.code), syntax.pos[0]);
  let content: unknown;
  try {
    content = document.toJS();
  } catch {
    throw problem(yamlFault('BAD_ALIAS'));
  }
  checkVersion(path, content);
  const given = { ...(content as object), ...overrides };
  const { data: policy } = policySchema.safeParse(given);
  if (policy) return { ...policy, data: overrides.data ?? resolve(dirname(path), policy.data) };
  throw new InputErrors(
    faultsIn(policySchema, given, 'the policy').map(({ path: keys, message }) => {
      const node = document.getIn(keys, true);
      return problem(message, isNode(node) ? node.range?.[0] : undefined);
    }),
  );
}
