import { expect, it } from 'vitest';
import { Batches } from './batches.js';

it('shares a batch among different keys, keeps the order within one, and fails only the item at fault', async () => {
  const tried = [];
  const batches = new Batches(async (items: string[]) => {
    tried.push(items.join());
    if (items.includes('c1')) throw new Error('at fault');
    return { outcomes: items.map((item) => item.toUpperCase()), gatherMs: 0 };
  });
  const outcomes = ['a1', 'a2', 'a3', 'b1', 'c1'].map((item) =>
    batches.add(item[0], item).catch(({ message }) => message),
  );
  expect(await Promise.all(outcomes)).toEqual(['A1', 'A2', 'A3', 'B1', 'at fault']);
  expect(tried).toEqual(['a1', 'a2,b1,c1', 'a2', 'b1', 'c1', 'a3']);
});
