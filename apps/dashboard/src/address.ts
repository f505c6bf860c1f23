// Pages are addressed by the URL's fragment, which never reaches a server or its logs.
import { useEffect, useState } from 'preact/hooks';

export type Query = Record<string, string | undefined>;

export interface Address {
  path: string;
  query: Query;
}

export function href(path: string, query: Record<string, string | number | undefined> = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const search = new URLSearchParams(given.map(([key, value]) => [key, String(value)])).toString();
  return `#${path}${search && `?${search}`}`;
}

export function go(path: string, query?: Query): void {
  location.hash = href(path, query);
}

function currentAddress(): Address {
  const [, path = '/', search] = /^#(\/[^?]*)\??(.*)/.exec(location.hash) ?? [];
  return { path, query: Object.fromEntries(new URLSearchParams(search)) };
}

export function useAddress(): Address {
  const [address, setAddress] = useState(currentAddress);
  useEffect(() => {
    const follow = (): void => setAddress(currentAddress());
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return address;
}

/** The token of a sign-in link. It is taken out of the address bar and of this tab's history. */
export function takeLinkedToken(): string | undefined {
  const token = /^#token=(.*)/.exec(location.hash)?.[1];
  if (token !== undefined) history.replaceState(null, '', '#/');
  return token;
}
