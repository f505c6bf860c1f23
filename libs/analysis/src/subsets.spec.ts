import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../test/support/close.js';
import { describeWithR, runR } from '../../../test/support/r.js';
import { fit } from './fit.js';
import { codesOf, cohort, consortium, errorsOf, estimatesOf, mapColumns, mapData, OUTCOMES } from './testing/cohort.js';

const where = (data, meets) => mapColumns(data, (values) => values.filter((_, row) => meets(data, row)));
const numbersOf = (result) => [estimatesOf(result), errorsOf(result)];
const [own, north] = [cohort('own', 500), cohort('north', 1200)];

function withStudy(model, study, rest = {}) {
  const models = study.models?.map(({ terms = 'age + sex', ...more }) => ({
    formula: `${OUTCOMES[model]} ~ ${terms}`,
    ...more,
  }));
  return {
    model,
    formula: `${OUTCOMES[model]} ~ age + sex + factor(stage) + marker`,
    data: own,
    studies: [{ name: 'north', ...(!study.n && { data: north }), ...study, models }],
    ...rest,
  };
}

describe('a subset', () => {
  it.each(Object.keys(OUTCOMES))('gives the %s result of files that hold only those rows', async (model) => {
    const plan = consortium(model);
    const cut = mapData(plan, (data) =>
      where(data, ({ age, centre }, row) => age[row] >= 50 && centre[row] === 'west'),
    );
    const result = await fit({ ...plan, subset: 'age >= 50 & centre == "west"' });
    expectClose(numbersOf(result), numbersOf(await fit(cut)), AGREEMENT.rounding);
  });

  it('counts who each condition left out, and who lacked its value', async () => {
    const data = { ...own, exposure: own.exposure.map((value, row) => (row < 10 ? null : value)) };
    const old = own.age.map((age) => age >= 50);
    const result = await fit({ model: 'linear', formula: 'level ~ age', data, subset: 'age >= 50 & exposure > 1' });
    const count = (meets) => old.filter(meets).length;
    expect(result.excluded).toEqual([
      { condition: 'age >= 50', rows: count((is) => !is), unknown: 0 },
      {
        condition: 'exposure > 1',
        rows: count((is, row) => is && !(data.exposure[row] > 1)),
        unknown: count((is, row) => is && row < 10),
      },
    ]);
    expect(result.rowsDropped).toBe(0);
  });

  it("picks a study's rows by a column that only it has", async () => {
    const data = { ...north, ward: north.centre };
    const variables = { ward: { levels: ['east', 'west'] } };
    const result = await fit(withStudy('logistic', { data, subset: 'ward == "east"', models: [{}] }, { variables }));
    const east = where(north, ({ centre }, row) => centre[row] === 'east');
    const cut = await fit(withStudy('logistic', { data: east, models: [{}] }));
    expectClose(numbersOf(result), numbersOf(cut), AGREEMENT.rounding);
    expect(codesOf(result)).toEqual(codesOf(cut));
  });

  it('takes a level out of the coding, though a site never had it', async () => {
    const graded = (data) => ({ ...data, grade: data.stage.map((stage) => ['low', 'mid', 'top'][stage - 1]) });
    const data = where(graded(north), ({ stage }, row) => stage[row] > 1);
    for (const variables of [{}, { grade: { levels: ['low', 'mid', 'top'] } }]) {
      const rest = { formula: 'level ~ grade + marker', data: graded(own), subset: 'grade != "low"', variables };
      const result = await fit(withStudy('linear', { data, models: [{ terms: 'grade' }] }, rest));
      expect(result.coefficients.map(({ term }) => term)).toEqual(['(Intercept)', 'gradetop', 'marker']);
    }
  });

  it.each([
    [{ subset: 'age > 500' }, {}, /No row .* age > 500/],
    [{ subset: 'agee > 50' }, {}, /agee/],
    [{ subset: 'centre == "esat"' }, {}, /"esat" is not a level.*"east"/],
    [{ subset: 'age > mean(age)' }, {}, /differ from study to study/],
    [{ formula: 'level ~ age + subgroup(sex == "M")' }, {}, /`subset: sex == "M"`/],
    [{}, { n: 90, subset: 'age > 50', models: [{ estimates: { age: 0.03 } }] }, /typed figures have none/],
    [{}, { models: [{ subgroup: 'level > 5' }] }, /outcome's column/],
    [{}, { models: [{ subgroup: 'age > 500' }] }, /No row .* subgroup age > 500/],
  ])('refuses %j %j', async (rest, study, message) => {
    await expect(fit(withStudy('linear', { models: [{}], ...study }, rest))).rejects.toThrow(message);
  });

  it.each([
    ['marker > 0', undefined, true],
    ['marker > 0', 'marker < 2', true],
    ['marker > 0', 'marker > 0', false],
    ['marker > 0.5', 'marker >= 1 & age < 70', false],
    ['stage >= 2', 'stage %in% c(2, 3)', false],
    ['sex == "M"', 'age > 50', true],
    ['centre == "east"', undefined, false],
    ['level < 6', undefined, true],
  ])('of %s, with the subgroup %s, warns: %s', async (subset, subgroup, warns) => {
    const result = await fit(withStudy('linear', { subset, models: [{ terms: 'age', subgroup }] }));
    expect(codesOf(result).includes('subset-without-subgroup')).toBe(warns);
  });
});

describe("a reduced model's subgroup", () => {
  it('drops the levels that it rules out, as R does', async () => {
    const result = await fit(withStudy('cox', { models: [{ terms: 'factor(stage)', subgroup: 'stage > 1' }] }));
    expect(result.studies[0].figures.map(({ label }) => label)).toEqual(['factor(stage)3']);
  });

  it('gives the same whether or not the study has other patients', async () => {
    const models = [{ subgroup: 'marker > 0' }];
    const whole = await fit(withStudy('logistic', { models }));
    const only = await fit(withStudy('logistic', { models, subset: 'marker > 0' }));
    expectClose(numbersOf(only), numbersOf(whole), AGREEMENT.fits);
  });

  it('says what `n` is taken to be, where a variance rests on it', async () => {
    const typed = (age) =>
      fit(withStudy('linear', { n: 900, models: [{ subgroup: 'marker > 0', estimates: { age } }] }));
    expect(codesOf(await typed(0.03))).toContain('one-subgroup');
    expect(codesOf(await typed({ estimate: 0.03, se: 0.005 }))).not.toContain('one-subgroup');
  });
});

describeWithR('a subgroup, against the update written out in R', () => {
  const UPDATE = `
    own <- as.data.frame(input$own); north <- as.data.frame(input$north); n <- nrow(own)
    fitted_to <- function(formula, d) if (input$model == "cox") coxph(formula, d, ties = "breslow", model = TRUE) else
      glm(formula, quasibinomial(), d, control = glm.control(1e-14, 100))
    shares <- function(m) if (input$model == "cox") resid(m, "dfbeta") else
      (model.matrix(m) * (m$y - fitted(m))) %*% solve(crossprod(model.matrix(m) * sqrt(fitted(m) * (1 - fitted(m)))))
    full <- fitted_to(as.formula(input$formula), own); reduced <- as.formula(input$reduced); keep <- c("age", "sexM")
    site <- fitted_to(reduced, subset(north, marker > 0)); inside <- own$marker > 0
    if (input$model == "cox") {
      same <- fitted_to(reduced, own[inside, ]); psi <- matrix(0, n, 2); psi[inside, ] <- shares(same)
      phi <- shares(full); B <- t(solve(crossprod(phi), crossprod(phi, psi))); r <- psi - phi %*% t(B); J <- vcov(full)
      E <- crossprod(shares(site))
    } else {
      X <- model.matrix(full); v <- fitted(full) * (1 - fitted(full)); J <- solve(crossprod(X, X * v))
      same <- fitted_to(reduced, transform(own, relapse = fitted(full))[inside, ]); W <- model.matrix(same)
      r <- matrix(0, n, 2); r[inside, ] <- shares(same)[, keep]
      B <- solve(crossprod(W, W * fitted(same) * (1 - fitted(same))), crossprod(W, (X * v)[inside, ]))[keep, ]
      E <- crossprod(shares(site)[, keep])
    }
    L <- J %*% t(B) %*% solve(crossprod(r) + B %*% J %*% t(B) + E)
    unname(rbind(drop(coef(full) - L %*% (coef(same)[keep] - coef(site)[keep])), sqrt(diag(J - L %*% B %*% J))))`;

  it.each(['logistic', 'cox'])('%s', async (model) => {
    const plan = withStudy(model, { models: [{ subgroup: 'marker > 0' }] });
    const reduced = plan.studies[0].models[0].formula;
    const expected = runR(UPDATE, { model, own, north, formula: plan.formula, reduced });
    expectClose(numbersOf(await fit(plan)), expected, 1e-6);
  });
});

describe('rows drawn from a study', () => {
  const drawn = (model, terms, overlap) => {
    const plan = withStudy(model, { overlap, models: [{ terms: 'age + factor(stage)' }] });
    plan.studies[0].models[0].terms = terms;
    return fit(plan);
  };

  it.each(['logistic', 'cox'])('cannot stand for a %s term whose reference they lack', async (model) => {
    await expect(drawn(model, ['age', 'factor(stage)2'], 'stage > 1')).rejects.toThrow(/level of factor\(stage\)/);
    expect((await drawn(model, ['age'], 'stage > 1')).studies[0].df).toBe(1);
    expect((await drawn(model, ['factor(stage)2'], 'stage < 3')).studies[0].df).toBe(1);
  });

  it('meet a subgroup in the rows that are in both', async () => {
    const result = await fit(
      withStudy('linear', { overlap: 'centre == "east"', models: [{ subgroup: 'marker > 0' }] }),
    );
    const data = where(own, ({ centre, marker }, row) => centre[row] === 'east' && marker[row] > 0);
    const alone = await fit({ model: 'linear', formula: 'level ~ age + sex', data });
    const predicted = result.studies[0].figures.map((figure) => figure.predicted);
    expectClose(predicted, estimatesOf(alone).slice(1), AGREEMENT.fits);
  });
});
