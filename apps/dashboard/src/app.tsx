import type { VNode } from 'preact';
import { SessionContext } from './data/session.js';
import { useSignIn } from './data/use-sign-in.js';
import { SignIn } from './pages/sign-in.js';
import { Loading } from './parts/states.js';
import { Shell } from './shell.js';

export function App(): VNode {
  const { session, resuming, busy, error, signIn, goToProvider } = useSignIn();
  if (resuming) {
    return (
      <main>
        <Loading />
      </main>
    );
  }
  if (!session) return <SignIn busy={busy} error={error} signIn={signIn} goToProvider={goToProvider} />;
  return (
    <SessionContext.Provider value={session}>
      <Shell />
    </SessionContext.Provider>
  );
}
