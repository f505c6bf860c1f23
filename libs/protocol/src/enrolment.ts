import * as z from 'zod';
import { nameSchema } from './plan.js';
import { publicKeySchema, signedSchema } from './signing.js';

/** The body of `POST /api/v1/enrolment/join`, signed by the key that it names, which proves that the site holds it. */
const joinSchema = z.strictObject({
  format: z.literal('tributary-join'),
  /** Also the newest version of the messages that the agent reads. One that sends 1 can only use Redis. */
  version: z.literal([1, 2, 3]),
  code: z.string().min(1).max(200),
  publicKey: publicKeySchema,
});
export type Join = z.infer<typeof joinSchema>;
export const signedJoinSchema = signedSchema(joinSchema);

/** Where a queue lives: a `redis:`, `rediss:` or `postgres:` URL with its credentials. */
export const queueAddressSchema = z.strictObject({
  url: z.string().min(1),
  /** PEM text of the authority that signed the server's certificate, if the system does not know it. */
  ca: z.string().optional(),
});
export type QueueAddress = z.infer<typeof queueAddressSchema>;

/** The answer to a join: all that a site keeps about its coordinator. */
export const membershipSchema = z.strictObject({
  siteId: z.uuid(),
  site: nameSchema,
  coordinator: z.strictObject({ origin: z.string().min(1), publicKey: publicKeySchema }),
  /** A site polls the coordinator itself, or reaches its Redis, or with neither exchanges files. */
  link: z.literal('https').optional(),
  queue: queueAddressSchema.optional(),
});
export type Membership = z.infer<typeof membershipSchema>;

/** A change of key, signed by the current key. `POST /api/v1/enrolment/rotate` takes it with the new key's signature. */
const rotationSchema = z.strictObject({
  format: z.literal('tributary-rotation'),
  version: z.literal(1),
  siteId: z.uuid(),
  previousKey: publicKeySchema,
  publicKey: publicKeySchema,
  issuedAt: z.iso.datetime(),
});
export const rotationRequestSchema = z.strictObject({
  byPreviousKey: signedSchema(rotationSchema),
  byNewKey: signedSchema(rotationSchema),
});
export type RotationRequest = z.infer<typeof rotationRequestSchema>;
