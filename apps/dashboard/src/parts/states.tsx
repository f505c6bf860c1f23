import type { ComponentChildren, VNode } from 'preact';
import type { Data } from '../data/use-data.js';

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export function Loading(): VNode {
  return (
    <p class="loading" role="status">
      Loading…
    </p>
  );
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

export function Problem({ error, retry }: { error: unknown; retry?: () => void }): VNode | null {
  if (error === undefined) return null;
  return (
    <div class="problem" role="alert">
      <p>{messageOf(error)}</p>
      {retry && <button onClick={retry}>Try again</button>}
    </div>
  );
}

/** Data once it is there. When a refresh fails, the last value stays, marked as old. */
export function Loaded<T>({ data, children }: { data: Data<T>; children: (value: T) => ComponentChildren }): VNode {
  const { value, error, reload } = data;
  const stale = error !== undefined && value !== undefined;
  return (
    <>
      <Problem error={stale ? `${messageOf(error)} What is shown may be out of date.` : error} retry={reload} />
      {value === undefined ? error === undefined && <Loading /> : children(value)}
    </>
  );
}
