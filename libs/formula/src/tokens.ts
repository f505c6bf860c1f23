import { invalid, RESERVED, unsupported, type Node } from './syntax.js';

/** An operand has a node; an operator or bracket has only its text. */
export interface Token {
  text: string;
  at: number;
  node?: Node;
}

const TOKEN = new RegExp(
  [
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?<suffix>[\p{L}_][\p{L}\d_.]*)?`,
    String.raw`(?<name>[\p{L}.][\p{L}\p{M}\p{Nd}._]*)`,
    String.raw`(?<quoted>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\x60(?:[^\x60\\]|\\.)*\x60)`,
    String.raw`%[^%\s]*%|<<?-|->|:::?|&&|\|[|>]|\*\*|[<>=!]=|\S`,
  ].join('|'),
  'gsu',
);

const OPERATORS = new Set('~ + - * / ^ : ( ) , == != < <= > >= & | ! %in% = ::'.split(' '));
const UNESCAPED: Record<string, string> = { n: '\n', t: '\t', r: '\r', '\\': '\\', '"': '"', "'": "'", '`': '`' };

const REMEDIES = new Map([
  ['&&', 'Write &.'],
  ['||', 'Write |.'],

  ['<-', 'To compare with a negative number, put a space after <.'],
  ['$', 'Write the name of the column alone.'],

  ['≤', 'Write <=.'],
  ['≥', 'Write >=.'],
  ['≠', 'Write !=.'],
  ...[...'“”‘’'].map((quote) => [quote, 'Use straight quotes.'] as const),
]);

function unquote(text: string): string {
  return text.slice(1, -1).replace(/\\(.)/gsu, (escape, character: string) => {
    if (character in UNESCAPED) return UNESCAPED[character];
    throw unsupported(`The escape ${escape}`, 'Write the character itself.');
  });
}

function nameNode(name: string): Node {
  if (name === 'TRUE' || name === 'FALSE') return { kind: 'literal', value: name === 'TRUE' };
  if (name === 'Inf') return { kind: 'literal', value: Infinity };
  if (name === '.') throw unsupported('"." for all other columns', 'Name each column.');
  if (RESERVED.has(name)) throw unsupported(`R's ${name}`, 'If it is the name of a column, put it in backquotes.');
  return { kind: 'name', name };
}

function tokenOf(match: RegExpExecArray): Token {
  const { number, suffix, name, quoted } = match.groups as Record<string, string | undefined>;
  const [text, at] = [match[0], match.index];
  if (suffix === 'L') return { text, at, node: { kind: 'literal', value: Number(number), spelling: text } };
  if (number) {
    if (suffix) throw unsupported(`"${text}"`, 'Write a plain number, or put the name of a column in backquotes.');
    const value = Number(number);
    if (!Number.isFinite(value)) throw invalid(`${text} is too large a number.`);
    return { text, at, node: { kind: 'literal', value } };
  }
  if (name) return { text, at, node: nameNode(name) };
  if (quoted === '``') throw invalid('There is no name between the backquotes.');
  if (quoted?.startsWith('`')) return { text, at, node: { kind: 'name', name: unquote(quoted) } };
  if (quoted) return { text, at, node: { kind: 'literal', value: unquote(quoted) } };
  if (text === '**') return { text: '^', at };
  if (text === '−' || text === '–') return { text: '-', at };
  if (OPERATORS.has(text)) return { text, at };
  if ('"\'`'.includes(text)) throw invalid(`The ${text} at character ${at + 1} is never closed.`);
  throw unsupported(`"${text}"`, REMEDIES.get(text) ?? 'If it is part of a name, put the name in backquotes.');
}

export function tokenize(text: string): Token[] {
  if (text.includes('\0')) throw invalid('It holds a NUL character.');
  return Array.from(text.matchAll(TOKEN), tokenOf);
}
