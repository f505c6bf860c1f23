import { InputError, type Progress } from '#common';
import { belongsIn, type Bundle } from '../bundle/format.js';
import { counted, Findings, type Verdict } from '../findings.js';
import { openCheckpoint, parseCheckpoint, type Checkpoint } from '../log/checkpoint.js';
import type { Entry } from '../log/entry.js';
import { lineBatches } from '../log/lines.js';
import { exportHeaderSchema, LogVerifier, type ExportHeader } from '../log/log-verifier.js';
import { checkPinnedKey, openPinnedCheckpoints, type LogPins } from '../log/pins.js';
import { ambiguityIn } from '../strict-json.js';

export interface ExportOptions extends LogPins {
  /** Verified bundles that must be drawn from this log, and leave out nothing that it says of their runs and sites. */
  bundles?: Bundle[];
  onProgress?: Progress;
}

export interface LogVerification extends Verdict {
  publicKey?: string;
  checkpoint?: Checkpoint & { note: string };
}

function readHeader(line: string): ExportHeader {
  let value: { format?: unknown; version?: unknown } | undefined;
  try {
    value = JSON.parse(line) as typeof value;
  } catch {
    // Refused below, like any other first line that is no header.
  }
  if (value?.format === 'tributary-log' && Number(value.version) > 1) {
    throw new InputError('invalid-export', 'It was exported by a later release. Upgrade Tributary.');
  }
  const { data: header } = exportHeaderSchema.safeParse(value);
  if (header && !ambiguityIn(line)) return header;
  throw new InputError('invalid-export', 'Its first line is not the header that "tributary audit export" writes.');
}

function omissionFinder(bundle: Bundle, findings: Findings): (entry: Entry) => void {
  const { size } = parseCheckpoint(bundle.checkpoint);
  const shown = new Set(bundle.entries.map(({ entry }) => entry.index));
  return (entry) => {
    if (shown.has(entry.index) || !belongsIn(bundle, entry)) return;
    const named = `entry ${entry.index} (${entry.action}, ${entry.time})`;
    if (entry.index < size) findings.fail('bundle', `The bundle of run ${bundle.run.id} leaves out ${named}.`);
    else if (entry.subjects.run === bundle.run.id)
      findings.fail('bundle', `Run ${bundle.run.id} goes on after its bundle, in ${named}.`);
    else
      findings.note('later-entry', `A site of run ${bundle.run.id} is named after its bundle was made, in ${named}.`);
  };
}

class ExportCheck {
  readonly checkpoint: Checkpoint;
  readonly log: LogVerifier;
  private readonly pinned: Checkpoint[];
  private readonly finders: ((entry: Entry) => void)[];

  constructor(
    readonly header: ExportHeader,
    options: ExportOptions,
    private readonly findings: Findings,
  ) {
    const { publicKey } = header;
    const checkpoint = openCheckpoint(header.checkpoint, publicKey);
    if (!checkpoint) throw new InputError('invalid-export', "Its checkpoint is not signed by the coordinator's key.");
    this.checkpoint = checkpoint;
    findings.check('coordinator-key', () => checkPinnedKey(publicKey, options, findings));
    this.pinned = openPinnedCheckpoints(checkpoint.origin, publicKey, options, findings);

    const { bundles = [] } = options;
    const ofBundles = bundles.flatMap((bundle) => {
      const own = openCheckpoint(bundle.checkpoint, publicKey);
      if (!own) findings.fail('bundle', `The bundle of run ${bundle.run.id} has no checkpoint of this log.`);
      return own ? [{ own, bundle }] : [];
    });
    this.finders = ofBundles.map(({ bundle }) => omissionFinder(bundle, findings));
    this.log = new LogVerifier(checkpoint, [...this.pinned, ...ofBundles.map(({ own }) => own)], findings);
  }

  add(line: string): void {
    const { entry } = this.log.add(line);
    if (entry) for (const find of this.finders) find(entry);
  }

  finish(): void {
    this.log.finish();
    if (this.findings.failures.length > 0) return;
    const pass = (code: string, message: string): void => this.findings.check(code, () => message);
    pass(
      'log',
      `The log has ${counted(this.log.size, 'entry', 'entries')}, in order and without gaps, and the coordinator signed their root.`,
    );
    for (const { size } of this.pinned)
      pass('checkpoint', `It extends your checkpoint of ${counted(size, 'entry', 'entries')}.`);
    if (this.finders.length > 0)
      pass('completeness', 'Each bundle is drawn from this log, and leaves out no entry about its summaries or keys.');
  }
}

/** Verifies a whole exported log as it streams by. */
export async function verifyExport(
  chunks: AsyncIterable<Uint8Array>,
  options: ExportOptions = {},
): Promise<LogVerification> {
  const findings = new Findings();
  let check: ExportCheck | undefined;
  try {
    for await (const lines of lineBatches(chunks)) {
      for (const line of lines) {
        if (check) check.add(line);
        else check = new ExportCheck(readHeader(line), options, findings);
      }
      if (check) options.onProgress?.('Verifying the log', Math.min(1, check.log.size / (check.checkpoint.size || 1)));
    }
    if (check) check.finish();
    else findings.fail('export', 'It is empty.');
  } catch (error) {
    if (!(error instanceof InputError && error.code === 'invalid-export')) throw error;
    findings.fail('export', error.message);
  }
  return {
    ...findings.verdict(),
    publicKey: check?.header.publicKey,
    checkpoint: check && { ...check.checkpoint, note: check.header.checkpoint },
  };
}
