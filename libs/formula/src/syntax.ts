import { InputError } from '#common';
import { formatNumber } from '#tables';

export type Literal = { kind: 'literal'; value: number | string | boolean; spelling?: string };
/** `names` has an entry for each argument, if any is named. `prefix` is a package, as in `splines::`. */
export type Call = { kind: 'call'; name: string; args: Node[]; names?: (string | undefined)[]; prefix?: string };
export type Binary = { kind: 'binary'; operator: string; left: Node; right: Node };

/** A piece of R's syntax. Parentheses are kept, since R prints them in a term's name. */
export type Node =
  | Literal
  | Call
  | Binary
  | { kind: 'name'; name: string }
  | { kind: 'group'; inner: Node }
  | { kind: 'unary'; operator: string; operand: Node };

export const COMPARISONS = new Set(['==', '!=', '<', '<=', '>', '>=']);

export const RESERVED = new Set(
  (
    'if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA ' +
    'NA_integer_ NA_real_ NA_character_ NA_complex_'
  ).split(' '),
);

const SYNTACTIC_NAME = /^(?:\p{L}|\.(?!\d))[\p{L}\p{M}\p{Nd}._]*$/u;
const UNSPACED = new Set(['/', '^', ':']);
const ESCAPED: Record<string, string> = { '\n': '\\n', '\t': '\\t', '\r': '\\r' };

function enquote(text: string, quote: string): string {
  const escaped = text.replace(/[\\\n\t\r]/g, (character) => ESCAPED[character] ?? '\\\\');
  return quote + escaped.replaceAll(quote, `\\${quote}`) + quote;
}

/** Sites get the text and must compute with the same number, so it has more than R's 15 digits where it needs them. */
function numberText(value: number): string {
  const text = value === Infinity ? 'Inf' : formatNumber(value);
  return Number(text) === value || value === Infinity ? text : String(value);
}

/** The text that R's `deparse` gives. */
export function deparse(node: Node): string {
  switch (node.kind) {
    case 'literal':
      if (typeof node.value === 'string') return enquote(node.value, '"');
      if (node.spelling) return node.spelling;
      return typeof node.value === 'number' ? numberText(node.value) : String(node.value).toUpperCase();
    case 'name':
      return SYNTACTIC_NAME.test(node.name) && !RESERVED.has(node.name) && node.name !== '.'
        ? node.name
        : enquote(node.name, '`');
    case 'call': {
      const args = node.args.map((argument, k) => (node.names?.[k] ? `${node.names[k]} = ` : '') + deparse(argument));
      return `${node.prefix ?? ''}${node.name}(${args.join(', ')})`;
    }
    case 'group':
      return `(${deparse(node.inner)})`;
    case 'unary':
      return node.operator + deparse(node.operand);
    case 'binary': {
      const space = UNSPACED.has(node.operator) ? '' : ' ';
      return deparse(node.left) + space + node.operator + space + deparse(node.right);
    }
  }
}

export function childrenOf(node: Node): Node[] {
  if (node.kind === 'call') return node.args;
  if (node.kind === 'binary') return [node.left, node.right];
  if (node.kind === 'unary') return [node.operand];
  return node.kind === 'group' ? [node.inner] : [];
}

/** The node and all below it, from left to right. */
export function descendants(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  for (const child of childrenOf(node)) descendants(child, found);
  return found;
}

export function variablesOf(...nodes: Node[]): string[] {
  const names = nodes.flatMap((node) => descendants(node)).flatMap((node) => (node.kind === 'name' ? node.name : []));
  return [...new Set(names)];
}

export function isCall(node: Node, name: string): node is Call {
  return node.kind === 'call' && node.name === name;
}

export function ungrouped(node: Node): Node {
  return node.kind === 'group' ? ungrouped(node.inner) : node;
}

/** The value of a literal, which may have a sign or parentheses. */
export function literalValue(wrapped: Node): Literal['value'] | undefined {
  const node = ungrouped(wrapped);
  if (node.kind === 'literal') return node.value;
  if (node.kind !== 'unary' || node.operator === '!') return undefined;
  const value = literalValue(node.operand);
  if (typeof value !== 'number') return undefined;
  return node.operator === '-' ? -value : value;
}

/** What an error's `variable` holds: a column's own name, or an expression's text. */
export function nameOf(node: Node): string {
  return node.kind === 'name' ? node.name : deparse(node);
}

export function invalid(message: string): InputError {
  return new InputError('invalid-formula', message);
}

export function unsupported(what: string, remedy: string): InputError {
  return new InputError('unsupported-syntax', `${what} is not supported. ${remedy}`);
}
