import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '#common';
import { parseExpression, parseFormula } from './index.js';
import { prepare } from './testing/frames.js';

describe('the formula parser', () => {
  it.each([
    ['y ~ bs(x, 2)', 'bs() is not supported'],
    ['y ~ system("ls")', 'system() is not supported'],
    ['y ~ constructor(x)', 'constructor() is not supported'],
    ['cbind(a, b) ~ x', 'cbind() is not supported'],
    ['y ~ .', '"." for all other columns'],
    ['y ~ a/b', 'Nesting with /'],
    ['y ~ a %in% b', 'Nesting with %in%'],
    ['y ~ x + (1 | site)', 'random effect'],
    ['y ~ I(x %% 2)', '"%%" is not supported'],
    ['y ~ I(a && b)', 'Write &.'],
    ['y ~ I(x<-1)', 'put a space after <'],
    ['y ~ I((x = 1))', 'Compare with =='],
    ['y ~ I(x == NA)', "R's NA"],
    ['y ~ d$x', '"$" is not supported'],
    ['y ~ x[1]', '"[" is not supported'],
    ['y ~ x - offset(a)', 'offset() after a minus'],
    ['y ~ log(offset(a))', 'offset() can only stand'],
    ['y ~ age^2', 'write I(age^2)'],
    ['y ~ sex + age > 50', 'as one condition'],
    ['y ~ !a + b', 'as one condition'],
    ['y ~ I(1 < x < 5)', 'cannot be chained'],
    ['y ~ x + y', 'also among the terms'],
    ['y ~ 2*x', '2 is not a term'],
    ['y ~ "x"', 'backquotes'],
    ['y ~ body mass', 'Put a name that has spaces in backquotes'],
    ['y ~ log(x', 'ends where ")" should come'],
    ['y ~ I(a == "b)', 'never closed'],
    ['y ~ x ~ z', 'A ~ can only stand'],
    ['~ x', 'no outcome'],
    ['y + x', 'needs a ~'],
  ])('refuses %s', (text, message) => {
    expect(() => parseFormula(text)).toThrow(InputError);
    expect(() => parseFormula(text)).toThrow(message);
  });

  const names = (count) => Array.from({ length: count }, (_, index) => `x${index}`);
  it.each([
    ['parentheses', `${'('.repeat(9000)}x${')'.repeat(9000)}`, 'formula-too-complex'],
    ['signs', `${'-'.repeat(19_000)}x`, 'formula-too-complex'],
    ['a sum', `I(${'x+'.repeat(9000)}x)`, 'formula-too-complex'],
    ['text', 'x'.repeat(30_000), 'formula-too-complex'],
    ['a product', names(60).join('*'), 'too-many-terms'],
    ['a power', `(${names(60).join('+')})^1000000000`, 'too-many-terms'],
  ])('refuses %s past the limits', (_, right, code) => {
    expect(() => parseFormula(`y ~ ${right}`)).toThrow(expect.objectContaining({ code }));
  });

  it('takes a formula at the limits', async () => {
    expect(parseFormula(`y ~ ${names(500).join(' + ')}`).terms).toHaveLength(500);
    const { design } = await prepare(`y ~ I(${'x+'.repeat(990)}x) - 1`, { y: [0], x: [2] });
    expect([...design.columns[0]]).toEqual([1982]);
  });

  it('prints a number so that a site reads back the same one', () => {
    const property = fc.property(fc.double({ min: 0, noNaN: true, noDefaultInfinity: true }), (value) => {
      expect(parseExpression(parseExpression(String(value)).text).node.value).toBe(value);
    });
    fc.assert(property, { seed: 5, numRuns: 1000 });
  });

  it('reads a pasted minus sign', () => {
    expect(parseExpression('x > −2').text).toBe('x > -2');
  });

  it('meets any text with a finite design or an input error, and reads back what it prints', async () => {
    const data = { y: [1, 2, 3, 4], x: [0, 1, -2, 700], a: ['p', 'q', 'p', 'r'], ok: [true, false, true, true] };
    const operand = fc.constantFrom(...'x x a ok 1 0 2 "p" TRUE 1e308 `x` c(1,2) __proto__'.split(' '));
    const operator = fc.constantFrom(...'+ + - * : ^ / == < & | %in% , ~'.split(' '));
    const opener = fc.constantFrom(...'( I( I( log( exp( sqrt( factor( offset( strata( -( !( Surv('.split(' '));
    const { tree } = fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 4 },
        operand,
        fc.tuple(tie('tree'), operator, tie('tree')).map((parts) => parts.join(' ')),
        fc.tuple(opener, tie('tree')).map(([open, inner]) => `${open}${inner})`),
      ),
    }));
    const junk = fc.oneof(
      fc.constant(''),
      fc.constant(''),
      fc.string({ maxLength: 2 }),
      fc.string({ unit: 'binary', maxLength: 2 }),
    );
    let accepted = 0;
    const property = fc.asyncProperty(tree, junk, fc.nat(30), async (right, noise, at) => {
      const text = `y ~ ${right.slice(0, at)}${noise}${right.slice(at)}`;
      const result = await prepare(text, data).catch((error) => error);
      if (result instanceof InputError) return;
      if (result instanceof Error) throw result;
      accepted++;
      expect(result.design.columns.every((column) => column.every(Number.isFinite))).toBe(true);
      expect(parseFormula(parseFormula(text).text)).toEqual(parseFormula(text));
    });
    await fc.assert(property, { seed: 4, numRuns: 8000 });
    expect(accepted).toBeGreaterThan(500);
  });
});
