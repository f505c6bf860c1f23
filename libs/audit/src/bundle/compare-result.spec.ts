import { describe, expect, it } from 'vitest';
import { Findings } from '../findings.js';
import { compareResult } from './compare-result.js';
import { owedBy } from './earlier-results.js';

function result(unit = 1, changes = {}) {
  const coefficients = [{ term: 'dose', estimate: 0, se: 2 * unit, p: 1e-30, ...changes }];
  return { coefficients, covariance: [[4 * unit * unit]], warnings: [] };
}

function compared(stored, recomputed, version = 1) {
  const findings = new Findings();
  compareResult(stored, recomputed, owedBy({ version }), 'recomputation', findings);
  return { failed: findings.failures.map(({ part }) => part), noted: findings.notes.map(({ code }) => code) };
}

describe('a stored result against a recomputed one', () => {
  it.each([1e-12, 1, 1e12])('may differ by a millionth of a standard error and no more, in units of %d', (unit) => {
    expect(compared(result(unit, { estimate: 1.9e-6 * unit }), result(unit)).failed).toEqual([]);
    expect(compared(result(unit, { estimate: 2.1e-6 * unit }), result(unit)).failed).toEqual([
      'result.coefficients[0].estimate',
    ]);
  });

  it('may not make a small p-value smaller', () => {
    expect(compared(result(1, { p: 1e-40 }), result()).failed).toEqual(['result.coefficients[0].p']);
  });

  it('may lack a field or a warning that a later release adds, which is noted', () => {
    const later = { ...result(1, { influence: 3 }), warnings: [{ code: 'new-doubt', message: 'Take care.' }] };
    expect(compared(result(), later)).toEqual({ failed: [], noted: ['field-added', 'warning-added'] });
    expect(compared(result(), later, 2).failed).toEqual([]);
    expect(compared(result(), later, 3).failed).toEqual(['result.coefficients[0].influence', 'result.warnings']);
  });

  it('may not lack one that every release gives', () => {
    const recomputed = { ...result(1, { lower: -4 }), warnings: [{ code: 'few-events', message: 'Take care.' }] };
    expect(compared(result(), recomputed).failed).toEqual(['result.coefficients[0].lower', 'result.warnings']);
  });
});
