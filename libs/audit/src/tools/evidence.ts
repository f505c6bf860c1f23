import { combine } from '#analysis';
import { TributaryError } from '#common';
import type { Result } from '#protocol';
import type { Bundle } from '../bundle/format.js';
import { inputsOf, type Inputs } from '../bundle/inputs.js';
import { readBundle } from '../bundle/read-bundle.js';
import { verifyBundle } from '../bundle/verify-bundle.js';
import { Findings } from '../findings.js';

/** A bundle that holds, ready to be asked questions. */
export interface Evidence extends Inputs {
  bundle: Bundle;
  result: Result;
}

export async function openEvidence(content: string | Uint8Array, name: string): Promise<Evidence> {
  const [failure] = (await verifyBundle(content)).failures;
  if (failure)
    throw new TributaryError(
      'bundle-fails',
      `The evidence of ${name} does not hold. ${failure.part}: ${failure.message}`,
    );
  const bundle = readBundle(content, new Findings()) as Bundle;
  const inputs = inputsOf(bundle, new Findings()) as Inputs;
  return { ...inputs, bundle, result: combine(inputs.plan, inputs.aggregates, inputs.answers) };
}
