import * as z from 'zod';
import {
  hashOf,
  hashSchema,
  publicKeySchema,
  signedReplySchema,
  signedRequestSchema,
  signedSchema,
  signMessage,
  type KeyPair,
} from '#protocol';
import { entrySchema, type Entry } from '../log/entry.js';

export const BUNDLE_VERSION = 3;

const proofSchema = z.array(hashSchema).max(128);

/** Kept as it was written: it is hashed first, and only then given a meaning. */
const documentSchema = z.record(z.string(), z.unknown());

const sealSchema = z.strictObject({
  format: z.literal('tributary-bundle-seal'),
  version: z.literal(1),
  /** The hash of every other member of the bundle. */
  parts: z.record(z.string(), hashSchema),
});

export const bundleSchema = z.strictObject({
  format: z.literal('tributary-bundle'),
  version: z.literal([1, 2, BUNDLE_VERSION]),
  run: z.strictObject({
    id: z.uuid(),
    planVersion: z.int().positive(),
    dataHash: hashSchema.optional(),
    software: z.string(),
  }),
  coordinator: z.strictObject({ publicKey: publicKeySchema }),
  plan: documentSchema,
  summaries: z.array(z.strictObject({ request: signedRequestSchema, reply: signedReplySchema })),
  /** From version 3: the first round's requests on which a site failed, where later rounds depend on them. */
  failed: z.array(signedRequestSchema).optional(),
  /** From version 3, a plan without `data` has neither these nor a `dataHash`. */
  aggregates: documentSchema.optional(),
  result: documentSchema,
  entries: z.array(z.strictObject({ entry: entrySchema, proof: proofSchema })),
  checkpoint: z.string(),
  /** Earlier states of the log, each with proof that the checkpoint extends it. */
  consistency: z.array(z.strictObject({ size: z.int().nonnegative(), root: hashSchema, proof: proofSchema })),
  seal: signedSchema(sealSchema),
});

export type Bundle = z.infer<typeof bundleSchema>;
export type BundleContent = Omit<Bundle, 'format' | 'version' | 'seal'>;
export type Exchange = Bundle['summaries'][number];

/** An earlier result keeps the earliest version that holds it, which a verifier of that time can still read. */
function versionOf({ aggregates, failed, summaries }: BundleContent): Bundle['version'] {
  if (failed || summaries.some(({ request }) => request.payload.version > 2)) return BUNDLE_VERSION;
  return aggregates?.version === 1 || aggregates?.version === 2 ? aggregates.version : BUNDLE_VERSION;
}

export function sealBundle(content: BundleContent, keys: KeyPair): Bundle {
  const version = versionOf(content);
  const body = { format: 'tributary-bundle', version, ...content } as const;
  const parts = Object.fromEntries(Object.entries(body).map(([name, part]) => [name, hashOf(part)]));
  return { ...body, seal: signMessage({ format: 'tributary-bundle-seal', version: 1, parts } as const, keys) };
}

/** What a bundle shows of its run. Rejected messages are left out: anyone on the queue could cause any number. */
export const RUN_ACTIONS = [
  'run.started',
  'request.issued',
  'summary.accepted',
  'summary.excluded',
  'reply.refused',
  'reply.failed',
  'study.missed',
  'run.succeeded',
];

/** What a bundle shows of each site that gave a summary. */
export const KEY_ACTIONS = ['site.joined', 'site.key-rotated', 'site.revoked'];

/** Whether a bundle must show this entry, if its checkpoint covers it. */
export function belongsIn({ run, summaries }: Bundle, { action, subjects }: Entry): boolean {
  if (subjects.run === run.id && RUN_ACTIONS.includes(action)) return true;
  return KEY_ACTIONS.includes(action) && summaries.some(({ reply }) => reply.payload.siteId === subjects.site);
}
