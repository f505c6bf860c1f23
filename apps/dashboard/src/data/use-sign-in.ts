import { useEffect, useRef, useState } from 'preact/hooks';
import { takeLinkedToken } from '../address.js';
import { connect, isTokenRefused, type Session } from './session.js';
import { withStorage } from './tab-storage.js';

const STORAGE_KEY = 'tributary-token';
/** What the tab keeps while it is away at the provider. */
const ATTEMPT_KEY = 'tributary-sign-in';

interface SignInState {
  session?: Session;
  /** A token from a link or an earlier visit is being tried. */
  resuming?: boolean;
  busy?: boolean;
  error?: unknown;
}

export function useSignIn(): SignInState & { signIn(token: string): Promise<void>; goToProvider(): Promise<void> } {
  const [state, setState] = useState<SignInState>({ resuming: true });
  const latestAttempt = useRef(0);

  function signOut(error?: unknown): void {
    // Whoever is turned out finds their drafts on returning. Whoever leaves takes them away.
    withStorage((storage) => (error === undefined ? storage.clear() : storage.removeItem(STORAGE_KEY)));
    setState({ error });
  }

  async function signIn(token: string, resuming = false): Promise<void> {
    // Anything else cannot be sent in a header, and would look like a network failure.
    if (!/^[!-~]+$/.test(token)) return signOut(new Error('That is not a token. Paste it whole, with nothing added.'));
    const attempt = ++latestAttempt.current;
    setState({ busy: true, resuming });
    try {
      const me = await connect(token).whoAmI();
      if (attempt !== latestAttempt.current) return;
      withStorage((storage) => storage.setItem(STORAGE_KEY, token));
      setState({ session: { token, me, signOut } });
    } catch (error) {
      if (attempt !== latestAttempt.current) return;
      if (isTokenRefused(error)) signOut(error);
      else setState({ error });
    }
  }

  async function goToProvider(): Promise<void> {
    setState({ busy: true });
    try {
      const { url, attempt } = await connect().beginSignIn();
      sessionStorage.setItem(ATTEMPT_KEY, JSON.stringify({ attempt, page: location.hash }));
      location.assign(url);
    } catch (error) {
      setState({ error });
    }
  }

  async function returnFromProvider(kept: string): Promise<void> {
    const [{ attempt, page }, query] = [JSON.parse(kept) as { attempt: string; page: string }, location.search];
    sessionStorage.removeItem(ATTEMPT_KEY);
    history.replaceState(null, '', location.pathname + page);
    await connect()
      .finishSignIn({ query, attempt })
      .then(({ token }) => signIn(token, true), signOut);
  }

  useEffect(() => {
    const token = takeLinkedToken() ?? withStorage((storage) => storage.getItem(STORAGE_KEY));
    const kept =
      new URLSearchParams(location.search).has('state') && withStorage((storage) => storage.getItem(ATTEMPT_KEY));
    if (kept) void returnFromProvider(kept);
    else if (token) void signIn(token, true);
    else setState({});

    // A link opened in a tab that already shows the dashboard loads no page.
    const followLink = (): void => {
      const linked = takeLinkedToken();
      if (linked) void signIn(linked, true);
    };
    addEventListener('hashchange', followLink);
    return () => removeEventListener('hashchange', followLink);
  }, []);

  return { ...state, signIn, goToProvider };
}
