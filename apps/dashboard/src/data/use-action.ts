import { useRef, useState } from 'preact/hooks';
import { connect, isTokenRefused, useSession, type Api } from './session.js';

export interface Action {
  busy: boolean;
  error?: unknown;
  /** Does nothing while an earlier call is under way, so that a double click starts one run. */
  perform(work: (api: Api) => Promise<unknown>): Promise<void>;
}

export function useAction(): Action {
  const { token, signOut } = useSession();
  const [state, setState] = useState<{ busy: boolean; error?: unknown }>({ busy: false });
  const underWay = useRef(false);

  async function perform(work: (api: Api) => Promise<unknown>): Promise<void> {
    if (underWay.current) return;
    underWay.current = true;
    setState({ busy: true });
    try {
      await work(connect(token));
      setState({ busy: false });
    } catch (error) {
      if (isTokenRefused(error)) signOut(error);
      else setState({ busy: false, error });
    } finally {
      underWay.current = false;
    }
  }

  return { ...state, perform };
}
