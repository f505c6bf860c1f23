import { describe, expect, it } from 'vitest';
import { InputError, RefusalError } from '#common';
import { failureOf } from './failure.js';

const question = {
  outcome: 'y',
  coding: { variables: [{ name: 'age' }, { name: 'sex' }], factors: [] },
  models: [{ formula: 'y ~ log(age) * sex', terms: ['log(age)'] }],
  survival: [],
  means: [],
};
const leaving = (error) => failureOf(error, question).answer;

describe('what leaves of an error', () => {
  it('is its code, and a variable that the question holds', () => {
    const failed = new InputError('not-a-number', 'row 7 is SECRET', { variable: 'age' });
    expect(leaving(failed)).toEqual({ status: 'failed', code: 'not-a-number', variable: 'age' });
    const refused = new RefusalError('small-cell', 'only 2', { variable: 'log(age):sex' });
    expect(leaving(refused)).toEqual({ status: 'refused', rule: 'small-cell', variable: 'log(age):sex' });
  });

  it('is no other name, and nothing of an unexpected error', () => {
    expect(leaving(new InputError('bad', '', { variable: 'sexSECRET' }))).toEqual({ status: 'failed', code: 'bad' });
    expect(leaving(new InputError('SECRET', ''))).toEqual({ status: 'failed', code: 'site-error' });
    expect(leaving(Object.assign(new Error('SECRET'), { code: 'secret' }))).toEqual({
      status: 'failed',
      code: 'site-error',
    });
  });
});
