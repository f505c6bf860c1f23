import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, readSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeIf } from './requirements.js';

/** These packages take over a second to load, so one R loads them, and forks for each folder that it is sent. */
const SERVER = `
suppressMessages({ library(survival); library(sandwich); library(jsonlite) })
local({
  folders <- file("stdin", "r")
  while (length(folder <- readLines(folders, 1)) == 1) {
    parallel::mccollect(parallel::mcparallel(silent = TRUE, {
      setwd(folder)
      tryCatch(source("script.R", encoding = "UTF-8"), error = function(e) writeLines(conditionMessage(e), "error.txt"))
      NULL
    }))
    cat(".")
    flush(stdout())
  }
})`;

/** Named pipes let a test wait for R without being asynchronous. R ends when this process does. */
function startServer() {
  const folder = mkdtempSync(join(tmpdir(), 'tributary-r-'));
  const pipes = [join(folder, 'questions'), join(folder, 'answers')];
  execFileSync('mkfifo', pipes);
  // Opening one end would otherwise wait for the other.
  const held = pipes.map((pipe) => openSync(pipe, 'r+'));
  const [[input, answers], [questions, output]] = ['r', 'w'].map((end) => pipes.map((pipe) => openSync(pipe, end)));
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  spawn('Rscript', ['-e', SERVER], { env, stdio: [input, output, 'ignore'] }).unref();
  for (const descriptor of [...held, input, output]) closeSync(descriptor);
  rmSync(folder, { recursive: true });
  return (job) => {
    writeSync(questions, `${job}\n`);
    if (readSync(answers, Buffer.alloc(1)) === 0) throw new Error('R has stopped.');
  };
}

let server;
const installed = new Map();

export function describeWithR(title, body, packages = []) {
  const wanted = ['survival', 'sandwich', 'jsonlite', ...packages];
  const probe = `find.package(c("${wanted.join('", "')}"))`;
  if (!installed.has(probe)) installed.set(probe, spawnSync('Rscript', ['-e', probe]).status === 0);
  return describeIf(installed.get(probe), `R with ${wanted.join(', ')}`, title, body);
}

/** Runs R code with `input` bound to the given value, and returns the value of its last expression. */
export function runR(code, input = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'tributary-r-'));
  try {
    const plain = (_key, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value);
    writeFileSync(join(folder, 'input.json'), JSON.stringify(input, plain));
    writeFileSync(join(folder, 'error.txt'), '');
    writeFileSync(
      join(folder, 'script.R'),
      `input <- fromJSON("input.json")\noutput <- local({\n${code}\n})\n` +
        'writeLines(toJSON(output, digits = I(17), auto_unbox = TRUE, na = "null"), "output.json")',
    );
    (server ??= startServer())(folder);
    const error = readFileSync(join(folder, 'error.txt'), 'utf8');
    if (error) throw new Error(`R: ${error}`);
    return JSON.parse(readFileSync(join(folder, 'output.json'), 'utf8'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
