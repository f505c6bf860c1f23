import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Field, Form } from '../../parts/form.js';
import { messageOf } from '../../parts/states.js';
import type { Submitting } from './use-submit.js';

interface Fault {
  line?: number;
  message: string;
}

/** The coordinator gives one fault on each line of its message. */
function faultsOf(error: unknown): Fault[] {
  if (error === undefined) return [];
  return messageOf(error)
    .split('\n')
    .map((text) => {
      const [, line, message] = /^The plan, line (\d+): (.*)/.exec(text) ?? [];
      return line ? { line: Number(line), message } : { message: text };
    });
}

/** Windows tools save text as UTF-16, with a byte-order mark. */
async function textOf(file: File): Promise<string> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    throw new Error(`${file.name} is not UTF-8 or UTF-16 text. Save it as UTF-8, or paste its content.`);
  }
}

interface EditorProps {
  text: string;
  setText(text: string): void;
  submitting: Submitting;
}

export function PlanEditor({ text, setText, submitting }: EditorProps): VNode {
  const area = useRef<HTMLTextAreaElement>(null);
  const report = useRef<HTMLDivElement>(null);
  const { busy, error, perform, submit } = submitting;
  const lines = text.split('\n');
  const faults = faultsOf(error);
  useEffect(() => report.current?.focus(), [error]);

  function select(line: number): void {
    const start = lines.slice(0, line - 1).reduce((offset, earlier) => offset + earlier.length + 1, 0);
    area.current?.focus({ preventScroll: true });
    area.current?.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    area.current?.parentElement?.querySelector(`li:nth-child(${line})`)?.scrollIntoView({ block: 'center' });
  }

  const load = (file?: File): unknown => file && perform(async () => setText(await textOf(file)));

  return (
    <Form kind="card" onSubmit={() => submit({ text })}>
      {faults.length > 0 && (
        <div class="problem faults" role="alert" ref={report} tabIndex={-1}>
          <strong>The plan was not submitted.</strong>
          <ul>
            {faults.map(({ line, message }) => (
              <li>
                {line !== undefined && (
                  <button type="button" class="link" onClick={() => select(line)}>
                    Line {line}:
                  </button>
                )}{' '}
                {message}
              </li>
            ))}
          </ul>
        </div>
      )}
      <Field label="Plan, in YAML or JSON">
        {(ties) => (
          <div class="editor">
            <ol aria-hidden="true">
              {lines.map((_, i) => (
                <li class={faults.some(({ line }) => line === i + 1) ? 'faulty' : undefined}>{i + 1}</li>
              ))}
            </ol>
            <textarea
              {...ties}
              ref={area}
              rows={Math.max(lines.length + 1, 14)}
              wrap="off"
              spellcheck={false}
              autocapitalize="off"
              required
              value={text}
              onInput={({ currentTarget }) => setText(currentTarget.value)}
            />
          </div>
        )}
      </Field>
      <div class="editor-foot">
        <Field label="Or open a file">
          {(ties) => (
            <input
              {...ties}
              type="file"
              accept=".yaml,.yml,.json"
              onChange={({ currentTarget }) => load(currentTarget.files?.[0])}
            />
          )}
        </Field>
        <button class="primary" aria-busy={busy}>
          Submit
        </button>
      </div>
    </Form>
  );
}
