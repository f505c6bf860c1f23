import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Field, Form } from '../parts/form.js';
import { useTitle } from '../parts/page.js';
import { Problem } from '../parts/states.js';

interface SignInProps {
  busy?: boolean;
  error?: unknown;
  signIn(token: string): unknown;
}

export function SignIn({ busy, error, signIn }: SignInProps): VNode {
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
      <Form kind="card" onSubmit={({ token = '' }) => signIn(token.trim())}>
        <Field label="Token" hint={hint}>
          {(ties) => <input {...ties} ref={input} name="token" type="password" autocomplete="off" required />}
        </Field>
        <Problem error={error} />
        <button class="primary" aria-busy={busy}>
          Sign in
        </button>
      </Form>
    </main>
  );
}
