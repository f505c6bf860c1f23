import { InputError, LIMITS } from '#common';
import { COMPARISONS, invalid, unsupported, type Node } from './syntax.js';
import { tokenize, type Token } from './tokens.js';

/** R's operators, from the loosest to the tightest. */
const PRECEDENCE = ['~', '|', '&', 'not', [...COMPARISONS].join(' '), '+ -', '* /', '%in%', ':', 'sign', '^'];
const POWER = new Map(PRECEDENCE.flatMap((row, index) => row.split(' ').map((name) => [name, index + 1] as const)));
const powerOf = (operator: string): number => POWER.get(operator) ?? 0;

const FUNCTIONS = new Set(['I', 'log', 'sqrt', 'exp', 'factor', 'c', 'offset', 'strata', 'Surv']);
const USE_FACTOR = 'Use factor(), or declare `levels` under `variables`; the first is the reference.';
const USE_POWERS = 'Write powers as I(x^2), or add the columns of the basis to the data.';
const REMEDIES = new Map([
  ...['as.factor', 'relevel', 'ordered', 'C'].map((name) => [name, USE_FACTOR] as const),
  ...['poly', 'ns', 'bs', 'rcs', 's', 'pspline'].map((name) => [name, USE_POWERS] as const),
  ['log2', 'Write I(log(x)/log(2)).'],
  ['log10', 'Write I(log(x)/log(10)).'],
  ['log1p', 'Write log(x + 1).'],
  ['scale', 'Each site would scale differently. Write fixed numbers, as in I((age - 60)/10).'],
  ['ifelse', 'A comparison is already 0 or 1, as in I(age > 60).'],
  ['cbind', 'Give one row for each person.'],
  ['surv', 'Write Surv().'],
]);

/** Long sums lean to the left without nesting, so the count of operators bounds the height of a tree. */
const MOST_OPERATORS = 2 * LIMITS.terms;

const tooComplex = (fault: string): InputError =>
  new InputError('formula-too-complex', `${fault}, which is the limit.`);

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

  private call(name: string): Node {
    if (!FUNCTIONS.has(name)) {
      const remedy = REMEDIES.get(name) ?? 'Use I, log, sqrt, exp or factor, or add the column to the data.';
      throw unsupported(`The function ${name}()`, remedy);
    }
    const args: Node[] = [];
    do args.push(this.expression(0));
    while (this.accept(','));
    if (!this.accept(')')) throw this.unexpected('")"');
    return { kind: 'call', name, args };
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
    const afterName = token.node && this.tokens[this.position - 1].node?.kind === 'name';
    const hint = afterName ? ' Put a name that has spaces in backquotes.' : '';
    return invalid(`Expected ${wanted} at character ${token.at + 1}, but found "${token.text}".${hint}`);
  }
}

export function parse(text: string): Node {
  if (text.length > LIMITS.formulaLength) throw tooComplex(`It is longer than ${LIMITS.formulaLength} characters`);
  return new Parser(tokenize(text)).whole();
}
