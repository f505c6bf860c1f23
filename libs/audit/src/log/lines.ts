import { InputError } from '#common';

const LONGEST_LINE = 16 * 1024 * 1024;

/** The lines of UTF-8 text, a chunk's worth at a time. Canonical JSON holds no raw CR, so one before LF is dropped. */
export async function* lineBatches(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const decode = (chunk?: Uint8Array): string => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      throw new InputError('invalid-export', 'It is not text in UTF-8.');
    }
  };
  let rest = '';
  for await (const chunk of chunks) {
    const lines = decode(chunk).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    if (rest.length > LONGEST_LINE) throw new InputError('invalid-export', 'It has a line longer than any entry.');
    yield lines.map((line) => (line.endsWith('\r') ? line.slice(0, -1) : line));
  }
  rest += decode();
  if (rest !== '') yield [rest];
}
