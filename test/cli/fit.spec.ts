import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';
import { AGREEMENT, expectClose } from '../support/close.js';
import { describeWithR, runR } from '../support/r.js';

const EXAMPLES = join(ROOT, 'examples');

function editedExample(from, to) {
  const folder = scratchFolder();
  cpSync(EXAMPLES, folder, { recursive: true });
  const plan = join(folder, 'logistic.yaml');
  writeFileSync(plan, readFileSync(plan, 'utf8').replace(from, to));
  return plan;
}

describe('tributary fit', () => {
  it.each(readdirSync(EXAMPLES).filter((name) => name.endsWith('.yaml')))(
    'runs examples/%s with no warning',
    async (name) => {
      const { status, stdout, stderr } = await tributary(['fit', join(EXAMPLES, name)]);
      expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
      expect(stdout).toMatch(/(Internal|Complete sites) +SE +Integrated +SE/);
    },
  );

  it('prints the same numbers as a table and as JSON', async () => {
    const plan = join(EXAMPLES, 'logistic.yaml');
    const { internal, estimate, se, lower, upper } = JSON.parse((await tributary(['fit', plan, '--json'])).stdout)
      .coefficients[2];
    const rows = (await tributary(['fit', plan])).stdout.split('\n').filter((line) => line.startsWith('sexM'));
    const [link, ratios] = rows.map((row) => row.match(/-?\d+\.\d+/g).map(Number));
    [internal.estimate, internal.se, estimate, se].forEach((value, j) => expect(link[j]).toBeCloseTo(value, 3));
    [estimate, lower, upper].forEach((value, j) => expect(ratios[3 + j]).toBeCloseTo(Math.exp(value), 2));
  });

  it.each([
    ['age + sex + stage + log', 'agee + sex + stage + log', /"agee".*Did you mean "age"/],
    ['variables:', 'varaibles:', /(?=.*line 6)(?=.*varaibles)/s],
    ['log(marker)', 'log(admissions)', /log\(admissions\)/],
    ['[I, II, III]', '[I, II]', /III/],
    ['data/north.csv', 'data/nowhere.csv', /nowhere\.csv/],
    ['log(marker)', 'I(2 * age)', /collinear/],
  ])('exits 2 with no stack trace when %s becomes %s', async (from, to, message) => {
    const { status, stdout, stderr } = await tributary(['fit', editedExample(from, to)]);
    expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  it('loads no server code', async () => {
    const { status, stderr } = await tributary(['fit', join(EXAMPLES, 'cox.yaml')], {
      env: { ...process.env, NODE_DEBUG: 'esm,module' },
    });
    expect(status).toBe(0);
    expect(stderr).toMatch(/node_modules\/canonicalize\//);
    expect(
      stderr.match(/node_modules\/(@nestjs|bullmq|typeorm|ioredis|pg|fastify|piscina)\/|apps\/coordinator/)?.[0],
    ).toBeUndefined();
  });
});

/** The update of docs/methods.md, written out in R, for one external study that reports all its slopes. */
const LITERAL = `
  own <- eval(parse(text = input$own)); other <- eval(parse(text = input$other))
  write.csv(own, file.path(input$folder, "own.csv")); write.csv(other, file.path(input$folder, "other.csv"))
  whole <- as.formula(input$whole); part <- as.formula(input$part)
  own <- na.omit(own[all.vars(whole)]); n <- nrow(own)
  if (input$model == "cox") {
    fit <- function(formula, rows) coxph(formula, rows, ties = "breslow", eps = 1e-11, model = TRUE)
    full <- fit(whole, own); inner <- fit(part, own); outer <- fit(part, other)
    phi <- n * resid(full, "dfbeta"); psi <- n * resid(inner, "dfbeta")
    B <- crossprod(psi, phi) %*% solve(crossprod(phi)); r <- psi - phi %*% t(B)
    d <- coef(inner) - coef(outer); Sigma <- crossprod(resid(outer, "dfbeta"))
  } else {
    family <- switch(input$model, linear = gaussian(), logistic = binomial())
    fit <- function(formula, rows) glm(formula, family, rows, start = coef(glm(formula, family, rows, epsilon = 1e-14)))
    full <- fit(whole, own); outer <- fit(part, other); X <- model.matrix(full); W <- model.matrix(part, own)
    inner <- suppressWarnings(glm.fit(W, fitted(full), family = family, control = list(epsilon = 1e-14)))
    A <- solve(crossprod(W, W * family$variance(inner$fitted.values)) / n)[-1, ]
    B <- A %*% crossprod(W, X * family$variance(fitted(full))) / n; r <- (W * (fitted(full) - inner$fitted.values)) %*% t(A)
    d <- (inner$coefficients - coef(outer))[-1]; Sigma <- sandwich(outer)[-1, -1]
  }
  J <- n * vcov(full); S <- crossprod(r) / n + B %*% J %*% t(B) + n * Sigma; L <- J %*% t(B) %*% solve(S)
  list(n = n, estimate = unname(drop(coef(full) - L %*% d)), covariance = unname(J - L %*% B %*% J) / n, test = n * sum(d * solve(S, d)))`;

describeWithR("tributary fit on the real data of R's survival package", () => {
  it.each([
    ['logistic', 'rel ~ factor(stage) + age', 'factor(histol)', 'nwtco', 'study == 3'],
    ['cox', 'Surv(time, status) ~ rx + extent', 'log1p(nodes)', 'subset(colon, etype == 2)', 'id %% 3 == 0'],
    ['cox', 'Surv(rtime, recur) ~ age + meno + nodes', 'log1p(pgr) + factor(grade)', 'rotterdam', 'year < 1988'],
    ['linear', 'log(kappa) ~ age + sex', 'log(creatinine)', 'flchain', 'sample.yr == 1995'],
  ])('agrees with a literal update: %s, %s', async (model, part, more, rows, isOwn) => {
    const [folder, whole] = [scratchFolder(), `${part} + ${more}`];
    const [own, other] = [`subset(${rows}, ${isOwn})`, `subset(${rows}, !(${isOwn}))`];
    const expected = runR(LITERAL, { folder, model, whole, part, own, other });
    const studies = [{ name: 'other', data: 'other.csv', models: [{ formula: part }] }];
    const variables = part.includes('rx') ? { rx: { levels: ['Obs', 'Lev', 'Lev+5FU'] } } : {};
    writeFileSync(
      join(folder, 'plan.json'),
      JSON.stringify({ model, formula: whole, data: 'own.csv', variables, studies }),
    );
    const { stdout, stderr } = await tributary(['fit', join(folder, 'plan.json'), '--json']);
    expect(stdout, stderr).not.toBe('');
    const { n, coefficients, covariance, compatibility } = JSON.parse(stdout);
    expect(n).toBe(expected.n);
    expectClose(
      coefficients.map(({ estimate }) => estimate),
      expected.estimate,
      AGREEMENT.fits,
    );
    expectClose(covariance, expected.covariance, AGREEMENT.fits);
    expectClose(compatibility.statistic, expected.test, AGREEMENT.fits);
  });
});
