import { combine } from '#analysis';
import { TributaryError } from '#common';
import type { Result } from '#protocol';
import type { Bundle } from '../bundle/format.js';
import { inputsOf, type Inputs } from '../bundle/inputs.js';
import { verifyBundle } from '../bundle/verify-bundle.js';
import { Findings } from '../findings.js';

/** A bundle that holds, ready to be asked questions. */
export interface Evidence extends Inputs {
  bundle: Bundle;
  result: Result;
}

export async function openEvidence(text: string, name: string): Promise<Evidence> {
  const [failure] = (await verifyBundle(text)).failures;
  if (failure)
    throw new TributaryError(
      'bundle-fails',
      `The evidence of ${name} does not hold. ${failure.part}: ${failure.message}`,
    );
  const bundle = JSON.parse(text) as Bundle;
  const inputs = inputsOf(bundle, new Findings()) as Inputs;
  return { ...inputs, bundle, result: combine(inputs.plan, inputs.aggregates, inputs.answers) };
}
