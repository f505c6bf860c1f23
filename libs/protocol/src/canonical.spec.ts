import { expect, it } from 'vitest';
import { canonicalJson } from './canonical.js';

it.each([['\ud83d'], ['a\ude00'], ['\\\ud83d'], [{ '\ud83d': 1 }]])('refuses the lone surrogate in %j', (value) => {
  expect(() => canonicalJson(value)).toThrow('half of a character');
});

it.each(['😀', '\\ud83d', '\\\\ud83d'])('lets %j through', (text) => {
  expect(JSON.parse(canonicalJson(text))).toBe(text);
});
