import fc from 'fast-check';
import { expect, it } from 'vitest';
import { describeWithR, runR } from '../../../test/support/r.js';
import { evaluateNumber, parseExpression, parseFormula, readFrame } from './index.js';
import { prepare, usageOf } from './testing/frames.js';

const ROWS = 12;
const column = (value) => Array.from({ length: ROWS }, (_, row) => value(row));
const data = {
  y: column((row) => 1 + ((row * 5) % 7)),
  d: column((row) => Number(row % 4 !== 1)),
  x: column((row) => 0.5 + ((row * 7) % 11) / 4),
  z: column((row) => 1 + ((row * 3) % 5)),
  'my var': column((row) => (row * row) % 7),
  k: column((row) => [10, 2, 1e5][(row >> 1) % 3]),
  a: column((row) => ['lo', 'Hi', 'mid'][row % 3]),
  'b b': column((row) => ['F', 'M'][(row >> 2) % 2]),
  ok: column((row) => row % 5 < 2),
};
const FRAME = 'frame <- as.data.frame(input$data, check.names = FALSE)';

const PARTS = ['x', 'z', 'a', 'a', '`b b`', 'ok', '`my var`', 'factor(k)', 'log(x)', 'I(z>2)', '(x > 1)', 'I(x/z)'];
const { terms } = fc.letrec((tie) => ({
  terms: fc.oneof(
    { maxDepth: 4, depthSize: 'large' },
    fc.constantFrom(...PARTS),
    fc.tuple(tie('terms'), fc.constantFrom('+', ' + ', '*', ':', ':'), tie('terms')).map((parts) => parts.join('')),
    fc.tuple(tie('terms'), fc.constantFrom('+', '-'), tie('terms')).map((parts) => `(${parts.join('')})`),
    fc
      .tuple(tie('terms'), tie('terms'), fc.constantFrom(2, 3))
      .map(([a, b, power]) => `(${a} + ${b} + x + a)^${power}`),
  ),
}));
const formulas = fc
  .tuple(fc.constantFrom('', '', '', '0 + ', '-1 + '), terms, fc.constantFrom('', '', ' - 1', ' + 0', ' + 1', ' - a'))
  .map((parts) => parts.join(''));

const NUMBERS = ['x', 'z', '`my var`', '2', '0.50', '1e5', '100000.5', '1e-4', '.001', '123456789012', '3.0'];
const { number, condition } = fc.letrec((tie) => ({
  number: fc.oneof(
    { maxDepth: 3, depthSize: 'large' },
    fc.constantFrom(...NUMBERS),
    fc.tuple(tie('number'), fc.constantFrom('+', '-', ' * ', '*-'), tie('number')).map((parts) => parts.join('')),
    fc.tuple(tie('number'), fc.constantFrom(' / x', '/2/z', '+x ^ 2', '-x**-z', '*2^x^.5')).map((two) => two.join('')),
    tie('number').map((inner) => `(${inner})`),
    fc.constantFrom('log( x )', 'sqrt(z+1)', 'exp(-x)', '(-x^2)', '(ok+1)'),
  ),
  condition: fc.oneof(
    { maxDepth: 3, depthSize: 'large' },
    fc.constantFrom('ok', "a=='lo'", 'a != "Hi"', 'k%in%c(2,1e5)', "a %in% c('mid','Hi')", 'factor(k)==10', 'TRUE'),
    fc
      .tuple(fc.constantFrom('x', 'z*2-1'), fc.constantFrom('< ', '<=', '>', '>=', '==', '!='), tie('number'))
      .map((parts) => parts.join('')),
    fc.tuple(tie('condition'), fc.constantFrom('&', ' | '), tie('condition')).map((parts) => parts.join('')),
    tie('condition').map((inner) => `!${inner}`),
    tie('condition').map((inner) => `(${inner})`),
  ),
}));

function expectClose(actual, expected, label) {
  expect(actual.length, label).toBe(expected.length);
  const worst = Math.max(0, ...expected.map((value, at) => Math.abs(actual[at] - value) / (1 + Math.abs(value))));
  expect(worst, label).toBeLessThan(1e-13);
}

function isAccepted(text) {
  try {
    return parseFormula(text).terms.length <= 40;
  } catch (error) {
    // Such as (x - x):z, which R quietly reads as nothing.
    expect(error.message).toMatch(/has no terms/);
    return false;
  }
}

describeWithR('formulas against R', () => {
  it('gives the names, order and values of model.matrix', async () => {
    const chosen = ['a:`b b`', 'x + a:x', 'a:ok - 1', 'x:a + `b b` - 1', 'z:x + x + z', '1', 'a*ok*x - a:ok', 'a - -1'];
    const texts = [...chosen, ...fc.sample(formulas, { seed: 1, numRuns: 600 })]
      .map((right) => `log(y) ~ ${right}`)
      .filter(isAccepted);
    expect(texts.length).toBeGreaterThan(450);
    const expected = runR(
      `${FRAME}
      lapply(input$texts, function(text) {
        f <- as.formula(text); m <- model.matrix(f, frame)
        labels <- c("(Intercept)", attr(terms(f), "term.labels"))
        list(text = paste(trimws(deparse(f, 500)), collapse = " "), names = I(as.character(colnames(m))),
             termOf = I(labels[attr(m, "assign") + 1]), values = I(as.vector(m)))
      })`,
      { data, texts },
    );
    for (const [index, text] of texts.entries()) {
      const { values, ...named } = expected[index];
      const { names, termOf, columns } = (await prepare(text, data, { allowGaps: true })).design;
      expect({ text: parseFormula(text).text, names, termOf }).toEqual(named);
      expectClose(
        columns.flatMap((column) => [...column]),
        values,
        text,
      );
    }
  });

  it('codes a Cox model, its strata and its offsets as coxph does', async () => {
    const texts = [
      'a + x - 1',
      'a:x + strata(`b b`)',
      'strata(a) + x*ok + strata(`b b`) + offset(log(z)) + offset(x)',
      'x + strata(a, z > 2)',
    ].map((right) => `Surv(y, d == 1) ~ ${right}`);
    const expected = runR(
      `${FRAME}
      lapply(input$texts, function(text) {
        fit <- suppressWarnings(coxph(as.formula(text), frame, x = TRUE, model = TRUE, iter.max = 0))
        strata <- if (is.null(fit$strata)) rep(1, nrow(frame)) else fit$strata
        list(names = I(colnames(fit$x)), values = as.vector(fit$x), firstOfStratum = match(strata, strata) - 1,
             offset = I(as.numeric(model.offset(fit$model))))
      })`,
      { data, texts },
    );
    for (const [index, text] of texts.entries()) {
      const { names, columns, offset = [], strata } = (await prepare(text, data, { model: 'cox' })).design;
      expect(names).toEqual(expected[index].names);
      expectClose(
        columns.flatMap((column) => [...column]),
        expected[index].values,
        text,
      );
      expectClose(offset, expected[index].offset, text);
      expect(column((row) => strata?.indexOf(strata[row]) ?? 0)).toEqual(expected[index].firstOfStratum);
    }
  });

  it('parses, prints and evaluates expressions alike', async () => {
    const texts = fc.sample(fc.oneof(number, condition), { seed: 2, numRuns: 800 });
    const expected = runR(
      `${FRAME}
      lapply(input$texts, function(text) {
        e <- str2lang(text)
        list(text = deparse(e, 500, backtick = TRUE), values = rep_len(as.numeric(eval(e, frame)), nrow(frame)))
      })`,
      { data, texts },
    );
    const frame = await readFrame(data, usageOf('y ~ 1', { expressions: texts }), { declared: {} });
    for (const [index, text] of texts.entries()) {
      expect(parseExpression(text).text).toBe(expected[index].text);
      expectClose(evaluateNumber(parseExpression(text), frame), expected[index].values, text);
    }
  });

  it('prints numbers, strings and odd names alike', () => {
    const numerals = fc
      .tuple(fc.integer({ min: 1, max: 1e9 }), fc.integer({ min: 1, max: 9 }), fc.integer({ min: -25, max: 6 }))
      .map(([digits, length, power]) => `${String(digits).slice(0, length)}e${power}`);
    const odd = ['`if`', '`a`', '`_a`', '`.2`', '`a\\`b`', 'größe', '1e300', '0.123456789012345', `a == 'q"\\\\\\t'`];
    const texts = [...odd, ...fc.sample(numerals, { seed: 3, numRuns: 500 })];
    const expected = runR('unname(sapply(input$texts, function(text) deparse(str2lang(text), backtick = TRUE)))', {
      texts,
    });
    expect(texts.map((text) => parseExpression(text).text)).toEqual(expected);
  });
});
