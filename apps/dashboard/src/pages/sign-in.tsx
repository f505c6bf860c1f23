import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { connect } from '../data/session.js';
import { Field, Form } from '../parts/form.js';
import { useTitle } from '../parts/page.js';
import { Problem } from '../parts/states.js';

interface SignInProps {
  busy?: boolean;
  error?: unknown;
  signIn(token: string): unknown;
  goToProvider(): unknown;
}

export function SignIn({ busy, error, signIn, goToProvider }: SignInProps): VNode {
  const [provider, setProvider] = useState<string | null>(null);
  // Without an answer, the page still takes a token.
  useEffect(
    () =>
      void connect()
        .getSignIn()
        .then(
          (answer) => setProvider(answer.provider),
          () => undefined,
        ),
    [],
  );
  const input = useRef<HTMLInputElement>(null);
  useTitle('Sign in');
  useLayoutEffect(() => input.current?.focus(), []);
  const hint = (
    <>
      An admin makes one with <code>tributary tokens create</code>. It is kept until you close this tab.
    </>
  );
  return (
    <main class="sign-in">
      <img src="icon.svg" alt="" />
      <h1>Sign in to Tributary</h1>
      {provider && (
        <div class="provider">
          <button class="primary" onClick={goToProvider}>
            Sign in with {provider}
          </button>
          <p class="note">Or, with a token:</p>
        </div>
      )}
      <Form kind="card" onSubmit={({ token = '' }) => signIn(token.trim())}>
        <Field label="Token" hint={hint}>
          {(ties) => <input {...ties} ref={input} name="token" type="password" autocomplete="off" required />}
        </Field>
        <Problem error={error} />
        <button class={provider ? undefined : 'primary'} aria-busy={busy}>
          Sign in
        </button>
      </Form>
    </main>
  );
}
