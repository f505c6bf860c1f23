import { pathText, type Failure } from './findings.js';

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|-?\d[\d.eE+-]*|[{}[\],]/g;
const DEEPEST = 64;

/**
 * Finds what `JSON.parse` passes over and no hash of the parsed value would cover: a key written twice, of which other
 * readers may take the first, a number too large to hold, and half of a character. The text must be valid JSON.
 */
export function ambiguityIn(text: string): Failure | undefined {
  const open: { keys?: Set<string>; at: string | number }[] = [];
  const fault = (message: string): Failure => ({ part: pathText(open.map(({ at }) => at)), message });
  for (const [token, string, colon] of text.matchAll(TOKEN)) {
    const inner = open[open.length - 1];
    if (string && /\p{Surrogate}/u.test(string.includes('\\u') ? (JSON.parse(string) as string) : string)) {
      return fault('This text holds half of a character, which canonical JSON forbids.');
    } else if (token === '{' || token === '[') {
      if (open.length === DEEPEST) return fault(`It is nested more than ${DEEPEST} deep.`);
      open.push(token === '{' ? { keys: new Set(), at: '' } : { at: 0 });
    } else if (token === '}' || token === ']') {
      open.pop();
    } else if (token === ',') {
      if (typeof inner.at === 'number') inner.at += 1;
    } else if (colon) {
      inner.at = JSON.parse(string) as string;
      if (inner.keys?.has(inner.at)) return fault('This key is written twice.');
      inner.keys?.add(inner.at);
    } else if (!string && !Number.isFinite(Number(token))) {
      return fault('This number is too large.');
    }
  }
  return undefined;
}
