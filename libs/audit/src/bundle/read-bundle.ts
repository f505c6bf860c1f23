import { pathText, type Findings } from '../findings.js';
import { ambiguityIn } from '../strict-json.js';
import { BUNDLE_VERSION, bundleSchema, type Bundle } from './format.js';

function parse(content: string | Uint8Array): { text: string; value: unknown } | undefined {
  try {
    const text = typeof content === 'string' ? content : new TextDecoder('utf-8', { fatal: true }).decode(content);
    return { text, value: JSON.parse(text) };
  } catch {
    return undefined;
  }
}

/** The bundle exactly as written, if it has the right shape. Nothing in it is verified yet. */
export function readBundle(content: string | Uint8Array, findings: Findings): Bundle | undefined {
  const refuse = (part: string, message: string): undefined => void findings.fail(part || 'file', message);

  const parsed = parse(content);
  if (!parsed) return refuse('file', 'It is not JSON in UTF-8: it is no bundle, or one that was damaged or cut short.');
  const { format, version } = (parsed.value ?? {}) as Record<string, unknown>;
  if (format !== 'tributary-bundle')
    return refuse('format', 'This is not an evidence bundle, whose format is "tributary-bundle".');
  if (typeof version === 'number' && version > BUNDLE_VERSION) {
    return refuse(
      'version',
      `This release reads bundles up to version ${BUNDLE_VERSION}, not ${version}. Upgrade Tributary.`,
    );
  }
  const ambiguity = ambiguityIn(parsed.text);
  if (ambiguity) return refuse(ambiguity.part, ambiguity.message);

  const { error } = bundleSchema.safeParse(parsed.value, { reportInput: true });
  for (const issue of error?.issues ?? []) {
    if (issue.code === 'unrecognized_keys') {
      for (const key of issue.keys) refuse(pathText([...issue.path, key]), 'A bundle has no such part.');
    } else {
      refuse(pathText(issue.path), issue.input === undefined ? 'It is missing.' : `${issue.message}.`);
    }
  }
  return error ? undefined : (parsed.value as Bundle);
}
