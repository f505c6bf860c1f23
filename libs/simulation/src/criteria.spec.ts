import { describe, expect, it } from 'vitest';
import { checkCoefficient, checkFailures, checkRejections, judge } from './criteria.js';

function checks(coverage, se, replications) {
  const measured = { coverage: { value: coverage, error: 0 }, se: { value: se, error: 0 } };
  return checkCoefficient({ name: 'θ1', truth: 0, measured, reference: { se: 1 } }, replications);
}

describe('the criteria', () => {
  // At 10,000 replications 3.5 standard errors are 0.0083 at a coverage of 0.94, 0.0069 at 0.96, and 0.0255 at an SE of 1.03.
  it.each([
    [0.94, 1.03, 10_000, 'met', true],
    [0.96, 0.5, 10_000, 'met', true],
    [0.9399, 1, 10_000, 'within-error', false],
    [0.9399, 1, 9_999, 'within-error', true],
    [0.932, 1, 10_000, 'within-error', false],
    [0.931, 1, 10_000, 'missed', false],
    [0.966, 1, 10_000, 'within-error', false],
    [0.967, 1, 10_000, 'missed', false],
    [0.95, 1.055, 10_000, 'within-error', false],
    [0.95, 1.056, 10_000, 'missed', false],
    [0.9, 1.15, 400, 'within-error', true],
    [0.89, 1, 400, 'missed', false],
    [0.95, 1.16, 400, 'missed', false],
  ])('judge coverage %s and SE %s at %s replications as %s', (coverage, se, replications, verdict, criteriaHold) => {
    expect(judge(checks(coverage, se, replications), replications)).toEqual({ verdict, criteriaHold });
  });

  it('limit failures and false rejections', () => {
    expect([9900, 9899, 9800].map((completed) => checkFailures(completed, 10_000).verdict)).toEqual([
      'met',
      'within-error',
      'missed',
    ]);
    expect([0.075, 0.08, 0.09].map((share) => checkRejections(share, 10_000).verdict)).toEqual([
      'met',
      'within-error',
      'missed',
    ]);
  });
});
