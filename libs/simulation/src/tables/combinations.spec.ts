import { expect, it } from 'vitest';
import { fit } from '#analysis';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { COX, survivalRows } from '../populations/survival.js';
import { Random } from '#estimation';
import { HEAVY_TIES } from './combinations.js';

/**
 * Efron's score per row in an endless sample, by quadrature over Z. Within a visit's tied events, his denominators
 * remove a share u of them from the risk set, with u running evenly from 0 to 1.
 */
const EXPECTED_SCORE = `
  z1 <- rep(seq(-8, 8, by = 0.02), 2); z2 <- rep(0:1, each = length(z1) / 2)
  Z <- cbind(z1, z2, z1 * z2); density <- dnorm(z1) / sum(dnorm(z1))
  hazard <- drop(exp(Z %*% c(-0.5, 1, -0.5))); risk <- drop(exp(Z %*% input$limit))
  u <- (1:400 - 0.5) / 400; score <- 0
  for (start in seq(0, 2.52, by = input$visitsEvery)) {
    atRisk <- density * exp(-hazard * start^2) * (1 - start / 2.52)
    events <- atRisk * (1 - exp(-hazard * ((start + input$visitsEvery)^2 - start^2)))
    means <- (outer(u^0, colSums(atRisk * risk * Z)) - outer(u, colSums(events * risk * Z))) /
      (sum(atRisk * risk) - u * sum(events * risk))
    score <- score + colSums(events * Z) - sum(events) * colMeans(means)
  }
  unname(score)`;

describeWithR('the truth under heavy ties', () => {
  it("is the root of Efron's expected score, to its four decimals", () => {
    expect(Math.max(...runR(EXPECTED_SCORE, HEAVY_TIES).map(Math.abs))).toBeLessThan(5e-5);
  });
});

it("Efron's estimate on many tied rows comes to that truth, and not to the θ that made them", async () => {
  const data = survivalRows(new Random('ties'), 200_000, HEAVY_TIES);
  const { coefficients } = await fit({ ...COX, ties: 'efron', data });
  coefficients.forEach(({ estimate, se }, j) =>
    expect(Math.abs(estimate - HEAVY_TIES.limit[j])).toBeLessThan(3.5 * se),
  );
  expect(1 - coefficients[1].estimate).toBeGreaterThan(5 * coefficients[1].se);
});
