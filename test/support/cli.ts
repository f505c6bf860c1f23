import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/apps/cli/src/main.js');

/** On a test's few rows, Node's optimising compiler takes a quarter of a process's time and never repays it. */
export const BRIEF = '--no-opt';

/** Runs the built command to its end. */
export function tributary(args, { flags = [BRIEF], ...options } = {}) {
  return new Promise((resolve) => {
    execFile(process.execPath, [...flags, CLI, ...args], { maxBuffer: 1e8, ...options }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}

/** A folder that is removed when the current test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'tributary-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
