import pg from 'pg';

/** The rows of one statement. */
export async function query(url, text, values?) {
  const client = new pg.Client(url);
  // A server that stops also fails the call below, which is where a test hears of it.
  client.on('error', () => undefined);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}
