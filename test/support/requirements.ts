import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, it } from 'vitest';

/** The full path of a program on PATH. */
export function findProgram(name) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** A suite that needs something outside Node. Without it the suite says that it skips, and in CI it fails. */
export function describeIf(available, need, title, body) {
  if (available) return describe(title, body);
  return describe(title, () => {
    it(`needs ${need}`, (context) => {
      if (process.env.CI) throw new Error(`${need} is not installed`);
      console.warn(`Skipping "${title}": ${need} is not installed.`);
      context.skip();
    });
  });
}

export function describeWith(programs, title, body) {
  return describeIf(programs.every(findProgram), programs.join(' and '), title, body);
}
