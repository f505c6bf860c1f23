import type { ComponentChildren, VNode } from 'preact';
import type { Api } from '../data/session.js';
import { useAction } from '../data/use-action.js';
import { Problem } from './states.js';

interface ActionProps {
  perform(api: Api): Promise<unknown>;
  kind?: string;
  children: ComponentChildren;
}

/** It stays enabled while busy, since a disabled button would lose the focus. */
export function ActionButton(props: ActionProps): VNode {
  const { busy, error, perform } = useAction();
  return (
    <>
      <button class={props.kind} aria-busy={busy} onClick={() => perform(props.perform)}>
        {props.children}
      </button>
      <Problem error={error} />
    </>
  );
}

/** How long the browser gets to start saving. */
const SAVE_MILLISECONDS = 60_000;

interface DownloadProps {
  fileName: string;
  content(api: Api): Promise<string | Blob>;
  children: ComponentChildren;
}

/** A plain link could not carry the token. */
export function DownloadButton({ fileName, content, children }: DownloadProps): VNode {
  async function save(api: Api): Promise<void> {
    const url = URL.createObjectURL(new Blob([await content(api)], { type: 'application/octet-stream' }));
    Object.assign(document.createElement('a'), { href: url, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(url), SAVE_MILLISECONDS);
  }
  return (
    <ActionButton kind="download" perform={save}>
      <span class="unseen">Download </span>
      {children}
    </ActionButton>
  );
}
