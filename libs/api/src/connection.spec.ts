import { expect, it } from 'vitest';
import { createClient } from './index.js';

const refusal = JSON.stringify({ error: { code: 'rate-limited', message: 'Wait.' } });
const date = 'Tue, 01 Jan 2030 10:00:00 GMT';

it.each([
  [refusal, { 'retry-after': '7' }, 7000],
  ['<html>Busy</html>', { 'retry-after': 'Tue, 01 Jan 2030 10:01:30 GMT', date }, 90_000],
  [refusal, { 'retry-after': 'Tue, 01 Jan 2030 09:00:00 GMT', date }, 0],
  [refusal, { 'retry-after': '-1' }, undefined],
  [refusal, {}, undefined],
])('reads how long to wait from %s with %j', async (body, headers, wait) => {
  const fetch = async () => new Response(body, { status: 429, headers });
  const error = await createClient({ url: 'http://localhost', token: 'token', fetch })
    .listRuns()
    .catch((error) => error);
  expect([error.status, error.retryAfterMs]).toEqual([429, wait]);
});
