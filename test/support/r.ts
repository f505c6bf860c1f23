import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeIf } from './requirements.js';

const LIBRARIES = 'suppressMessages({ library(survival); library(sandwich); library(jsonlite) })';

export function describeWithR(title, body, packages = []) {
  const wanted = ['survival', 'sandwich', 'jsonlite', ...packages];
  const available = spawnSync('Rscript', ['-e', `find.package(c("${wanted.join('", "')}"))`]).status === 0;
  return describeIf(available, `R with ${wanted.join(', ')}`, title, body);
}

/** Runs R code with `input` bound to the given value, and returns the value of its last expression. */
export function runR(code, input = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'tributary-r-'));
  try {
    const plain = (_key, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value);
    writeFileSync(join(folder, 'input.json'), JSON.stringify(input, plain));
    writeFileSync(
      join(folder, 'script.R'),
      `${LIBRARIES}\ninput <- fromJSON("input.json")\noutput <- local({\n${code}\n})\n` +
        'cat(toJSON(output, digits = I(17), auto_unbox = TRUE, na = "null"))',
    );
    const env = { ...process.env, LC_ALL: 'C.UTF-8' };
    return JSON.parse(execFileSync('Rscript', ['script.R'], { cwd: folder, env, encoding: 'utf8', maxBuffer: 1e9 }));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
