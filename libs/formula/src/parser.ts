import { InputError, LIMITS } from '#common';
import { argumentsOf, signatureOf } from './calls.js';
import { COMPARISONS, deparse, invalid, literalValue, unsupported, type Call, type Node } from './syntax.js';
import { tokenize, type Token } from './tokens.js';

/** R's operators, from the loosest to the tightest. */
const PRECEDENCE = ['~', '|', '&', 'not', [...COMPARISONS].join(' '), '+ -', '* /', '%in%', ':', 'sign', '^'];
const POWER = new Map(PRECEDENCE.flatMap((row, index) => row.split(' ').map((name) => [name, index + 1] as const)));
const powerOf = (operator: string): number => POWER.get(operator) ?? 0;

const PACKAGES = ['base', 'stats', 'survival', 'splines'];
/** Arguments that are true or false, for which R's T and F are no columns. */
const FLAGS = ['right', 'include.lowest', 'raw', 'na.rm', 'center', 'scale', 'intercept', 'labels'];

/** Long sums lean to the left without nesting, so the count of operators bounds the height of a tree. */
const MOST_OPERATORS = 2 * LIMITS.terms;

const tooComplex = (fault: string): InputError =>
  new InputError('formula-too-complex', `${fault}, which is the limit.`);

/** Without names, so that every way to write an outcome is the same outcome. */
function plainSurv(call: Call): Call {
  const { time, time2, event, type } = argumentsOf(call);
  if (type && !['right', 'counting'].includes(String(literalValue(type)))) {
    throw unsupported(`Surv() of type ${deparse(type)}`, 'Write Surv(time, status) or Surv(start, stop, status).');
  }
  return { kind: 'call', name: 'Surv', args: [time, time2, event].filter((argument) => argument !== undefined) };
}

class Parser {
  private position = 0;
  private depth = 0;
  private operators = 0;

  constructor(private readonly tokens: Token[]) {}

  whole(): Node {
    const node = this.expression(0);
    if (this.position < this.tokens.length) throw this.unexpected('an operator');
    return node;
  }

  /** Takes operators that bind more tightly than `floor`. */
  private expression(floor: number): Node {
    if (this.depth++ > LIMITS.formulaDepth) throw tooComplex(`It is nested more than ${LIMITS.formulaDepth} deep`);
    let left = this.operand();
    for (let operator = this.symbol(); powerOf(operator) > floor; operator = this.symbol()) {
      if (++this.operators > MOST_OPERATORS) throw tooComplex(`It has more than ${MOST_OPERATORS} operators`);
      if (COMPARISONS.has(operator) && left.kind === 'binary' && COMPARISONS.has(left.operator)) {
        throw invalid('Comparisons cannot be chained. Join them with &, as in 1 < x & x < 5.');
      }
      this.position++;
      const right = this.expression(powerOf(operator) - (operator === '^' ? 1 : 0));
      left = { kind: 'binary', operator, left, right };
    }
    this.depth--;
    return left;
  }

  private operand(): Node {
    const node = this.tokens.at(this.position)?.node;
    if (node) {
      this.position++;
      if (node.kind === 'name' && this.accept('::')) return this.packaged(node.name);
      return node.kind === 'name' && this.accept('(') ? this.call(node.name) : node;
    }
    if (this.accept('(')) {
      const inner = this.expression(0);
      if (!this.accept(')')) throw this.unexpected('")"');
      return { kind: 'group', inner };
    }
    const operator = this.symbol();
    if (operator === '~') throw invalid('There is no outcome before the ~.');
    if (!this.accept('-') && !this.accept('+') && !this.accept('!')) throw this.unexpected('a name or a number');
    return { kind: 'unary', operator, operand: this.expression(powerOf(operator === '!' ? 'not' : 'sign')) };
  }

  private packaged(name: string): Node {
    if (!PACKAGES.includes(name)) throw unsupported(`The package ${name}`, `Only ${PACKAGES.join(', ')} are known.`);
    const call = this.operand();
    if (call.kind !== 'call') throw invalid(`${name}:: must be followed by a function.`);
    return signatureOf(call.name).gives === 'special' ? call : { ...call, prefix: `${name}::` };
  }

  private call(name: string): Node {
    signatureOf(name);
    const args: Node[] = [];
    const names: (string | undefined)[] = [];
    do {
      const [first, second] = this.tokens.slice(this.position, this.position + 2);
      const own = first?.node?.kind === 'name' && second?.text === '=' ? first.node.name : undefined;
      if (own !== undefined) this.position += 2;
      const argument = this.expression(0);
      const isLetter = argument.kind === 'name' && /^[TF]$/.test(argument.name) && FLAGS.includes(own ?? '');
      args.push(isLetter ? { kind: 'literal', value: argument.name === 'T', spelling: argument.name } : argument);
      names.push(own);
    } while (this.accept(','));
    if (!this.accept(')')) throw this.unexpected('")"');
    const call: Call = { kind: 'call', name, args, ...(names.some(Boolean) && { names }) };
    return name === 'Surv' ? plainSurv(call) : argumentsOf(call) && call;
  }

  /** The operator or bracket that comes next, if one does. */
  private symbol(): string {
    const token = this.tokens.at(this.position);
    return token && !token.node ? token.text : '';
  }

  private accept(symbol: string): boolean {
    const found = this.symbol() === symbol;
    if (found) this.position++;
    return found;
  }

  private unexpected(wanted: string): InputError {
    const token = this.tokens.at(this.position);
    if (!token) return invalid(`It ends where ${wanted} should come.`);
    if (token.text === '=') return unsupported('"="', 'Compare with ==.');
    const afterName = token.node && this.tokens[this.position - 1].node?.kind === 'name';
    const hint = afterName ? ' Put a name that has spaces in backquotes.' : '';
    return invalid(`Expected ${wanted} at character ${token.at + 1}, but found "${token.text}".${hint}`);
  }
}

export function parse(text: string): Node {
  if (text.length > LIMITS.formulaLength) throw tooComplex(`It is longer than ${LIMITS.formulaLength} characters`);
  return new Parser(tokenize(text)).whole();
}
