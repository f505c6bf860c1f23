import { useEffect, useState } from 'preact/hooks';
import { ApiError } from '#api';
import { connect, isTokenRefused, useSession, type Api } from './session.js';

const REFRESH_MILLISECONDS = 4000;

export interface Data<T> {
  value?: T;
  /** Of the latest attempt. An earlier value may still be there. */
  error?: unknown;
  reload(): void;
}

/** `show` puts up a value before the last one, as a run changes. */
type Load<T> = (api: Api, show: (value: T) => void) => Promise<T>;

const mayPass = (error: unknown): boolean =>
  error instanceof ApiError && (error.status === 0 || error.status === 429 || error.status >= 500);

/**
 * Loads what `subject` names, and again whenever that changes. It outlasts an outage, and with `live` it keeps the
 * value fresh while the tab is in view.
 */
export function useData<T>(load: Load<T>, subject: unknown, { live = false } = {}): Data<T> {
  const { token, signOut } = useSession();
  const key = JSON.stringify(subject);
  const [state, setState] = useState<{ key: string; value?: T; error?: unknown }>({ key });
  const [reloads, setReloads] = useState(0);

  useEffect(() => {
    const leaving = new AbortController();
    const { signal } = leaving;
    let timer: number | undefined;
    const later = (): void => {
      timer = window.setTimeout(() => (document.hidden ? later() : void attempt()), REFRESH_MILLISECONDS);
    };
    const show = (value: T): void => {
      if (!signal.aborted) setState({ key, value });
    };
    async function attempt(): Promise<void> {
      try {
        show(await load(connect(token, signal), show));
        if (live && !signal.aborted) later();
      } catch (error) {
        if (signal.aborted) return;
        if (isTokenRefused(error)) return signOut(error);
        setState((before) => ({ key, value: before.key === key ? before.value : undefined, error }));
        if (mayPass(error)) later();
      }
    }
    void attempt();
    return () => {
      leaving.abort();
      clearTimeout(timer);
    };
  }, [key, token, reloads]);

  return { ...(state.key === key && state), reload: () => setReloads((count) => count + 1) };
}
