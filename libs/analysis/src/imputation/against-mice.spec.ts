import { expect, it } from 'vitest';
import { expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit } from '../fit.js';
import { cumulativeHazards } from './outcome.js';

const POOLED = `pooled <- function(fits) {
  p <- pool(fits); cbind(p$pooled[c("estimate", "t", "b", "df", "fmi")], summary(p, conf.int = TRUE)[c("2.5 %", "p.value")]) }`;
const LIVER = 'Surv(time, dead) ~ age + bili + chol + copper + hepato + factor(stage)';
const SURVIVAL = `d <- with(pbc, data.frame(time, dead = as.integer(status == 2), age, bili, chol, copper, hepato, stage))`;

describeWithR(
  'imputation beside mice',
  () => {
    it('pools the copies that mice made as mice does', async () => {
      const { long, linear, cox, liver } = runR(`suppressMessages(library(mice)); ${POOLED}; ${SURVIVAL}
        small <- mice(nhanes2, m = 4, maxit = 2, seed = 1, printFlag = FALSE)
        liver <- mice(d, m = 3, maxit = 1, seed = 1, printFlag = FALSE)
        list(long = as.list(complete(small, "long", include = TRUE)), linear = pooled(with(small, lm(chl ~ bmi + hyp))),
          liver = as.list(complete(liver, "long")), cox = pooled(with(liver, coxph(${LIVER}, ties = "breslow"))))`);
      const cases = [
        [{ model: 'linear', formula: 'chl ~ bmi + hyp', data: long }, linear],
        [{ model: 'cox', formula: LIVER, data: liver }, cox],
      ];
      for (const [plan, expected] of cases) {
        const { coefficients } = await fit({ ...plan, imputation: { column: '.imp' } });
        coefficients.forEach(({ internal, df, missingInformation }, j) => {
          const { estimate, t, df: wanted, fmi, '2.5 %': lower, 'p.value': p } = expected[j];
          expectClose([internal.estimate, internal.se, internal.lower], [estimate, Math.sqrt(t), lower], 1e-5);
          for (const own of [internal.df, df]) expectClose(own, wanted, 1e-5);
          for (const own of [internal.missingInformation, missingInformation]) expectClose(own, fmi, 1e-5);
          expect(internal.p).toBeCloseTo(p, 5);
        });
      }
    });

    it("takes each row's expected events as coxph does, with late entry and ties", () => {
      const { start, stop, event, risk, expected } = runR(`
        model <- coxph(Surv(start, stop, event) ~ age + surgery, heart, ties = "breslow")
        c(as.list(heart), list(risk = unname(predict(model, type = "risk")), expected = unname(predict(model, type = "expected"))))`);
      const [entry, time, risks] = [start, stop, risk].map((values) => Float64Array.from(values));
      expectClose([...cumulativeHazards({ entry, time, status: Uint8Array.from(event) }, risks)], expected, 1e-9);
    });

    it('agrees within Monte Carlo error on real data with gaps', async () => {
      const theirs = 25;
      const ours = 100;
      const { liver, cox, air, linear, hazards } = runR(`suppressMessages(library(mice)); ${POOLED}; ${SURVIVAL}
        hazards <- with(survfit(Surv(time, dead) ~ 1, d), cumhaz[match(d$time, time)])
        known <- transform(d, time = NULL, hazards = hazards, hepato = factor(hepato), stage = factor(stage))
        copies <- complete(mice(known, m = ${theirs}, maxit = 3, seed = 1, printFlag = FALSE), "all")
        air <- airquality[c("Temp", "Ozone", "Solar.R", "Wind", "Month")]
        list(liver = as.list(d), hazards = hazards, air = as.list(air),
          cox = pooled(lapply(copies, function(one) coxph(${LIVER}, cbind(one, time = d$time), ties = "breslow"))),
          linear = pooled(with(mice(air, m = ${theirs}, seed = 1, printFlag = FALSE), lm(Temp ~ Ozone + Solar.R + Wind))))`);
      const outcome = { time: Float64Array.from(liver.time), status: Uint8Array.from(liver.dead) };
      expectClose([...cumulativeHazards(outcome)], hazards, 1e-12);
      const cases = [
        [{ model: 'cox', formula: LIVER, data: liver }, cox],
        [{ model: 'linear', formula: 'Temp ~ Ozone + Solar.R + Wind', data: air }, linear, ['Month']],
      ];
      for (const [plan, expected, auxiliary] of cases) {
        const { coefficients } = await fit({ ...plan, imputation: { copies: ours, auxiliary } });
        coefficients.forEach(({ term, internal }, j) => {
          const { estimate, t, b } = expected[j];
          const error = Math.sqrt(1 / theirs + 1 / ours);
          expect(Math.abs(internal.estimate - estimate), term).toBeLessThan(3.5 * error * Math.sqrt(b));
          // The relative error of a standard error is the share between copies over √(2m).
          const share = Math.max(b / t, internal.missingInformation);
          expect(Math.abs(internal.se / Math.sqrt(t) - 1), term).toBeLessThan((3.5 * error * share) / Math.SQRT2);
        });
      }
    });
  },
  ['mice'],
);
