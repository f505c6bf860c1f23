import type { VNode } from 'preact';
import { href, type Query } from '../address.js';
import { focusHeading } from './page.js';

export const PAGE_SIZE = 50;

interface PagerProps {
  path: string;
  query: Query;
  /** The position of each item loaded. One more than a page is asked for, to know whether older ones exist. */
  positions: (string | number)[];
}

export function Pager({ path, query, positions }: PagerProps): VNode | null {
  const hasOlder = positions.length > PAGE_SIZE;
  if (!hasOlder && query.before === undefined) return null;
  return (
    <nav class="pager" aria-label="Pages">
      {query.before !== undefined && (
        <a href={href(path, { ...query, before: undefined })} onClick={focusHeading}>
          Newest
        </a>
      )}
      {hasOlder && (
        <a href={href(path, { ...query, before: positions[PAGE_SIZE - 1] })} onClick={focusHeading}>
          Older
        </a>
      )}
    </nav>
  );
}
