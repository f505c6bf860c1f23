// Times R on the same data. R reads the columns as raw doubles, so both sides fit exactly the same numbers.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeColumns } from './measure.js';

const SCRIPT = `
suppressMessages({ library(survival); library(jsonlite) })
job <- fromJSON(commandArgs(TRUE))
load <- if (is.null(job$csv)) {
  d <- as.data.frame(matrix(readBin(job$doubles, "double", job$n * length(job$columns)), job$n, dimnames = list(NULL, job$columns)))
  function() d
} else function() read.csv(job$csv)
formula <- as.formula(job$formula)
weights <- job$sampling$weights
cluster <- job$sampling$cluster
fit <- if (!is.null(job$sampling) && job$model == "logistic") function() {
  design <- survey::svydesign(if (is.null(cluster)) ~1 else ~id, weights = if (is.null(weights)) ~1 else ~w, data = load())
  survey::svyglm(formula, design, family = quasibinomial)
} else if (!is.null(weights)) { function() coxph(formula, load(), ties = "breslow", weights = w, robust = TRUE)
} else if (!is.null(cluster)) { function() coxph(formula, load(), ties = "breslow", cluster = id)
} else switch(job$model,
  linear = function() glm(formula, gaussian, load()),
  logistic = function() glm(formula, binomial, load()),
  cox = function() coxph(formula, load(), ties = "breslow"))
for (i in seq_len(job$warmUps)) fit()
seconds <- sapply(seq_len(job$rounds), function(round) system.time(for (i in seq_len(job$calls)) model <<- fit())[["elapsed"]] / job$calls)
cat(toJSON(list(seconds = seconds, estimate = coef(model), se = sqrt(diag(vcov(model)))), digits = NA))`;

function rscript(...args) {
  return execFileSync('Rscript', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}

export function peerVersion() {
  return rscript('-e', 'cat("R ", format(getRversion()), ", survival ", format(packageVersion("survival")), sep = "")');
}

/** The seconds that each round took for one plain fit, and that fit's estimates. With `csv`, reading is timed too. */
export function timePeer(folder, { model, formula, data, sampling }, { warmUps, rounds, calls }, csv) {
  const script = join(folder, 'peer.R');
  writeFileSync(script, SCRIPT);
  const job = { model, formula, sampling, ...(csv ? { csv } : writeColumns(folder, data)), warmUps, rounds, calls };
  return JSON.parse(rscript(script, JSON.stringify(job)));
}
