// A second verifier's arithmetic, written from docs/auditor.md and docs/methods.md, and sharing no code with the first.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { describeWithR, runR } from '../support/r.js';

const RECOMPUTE = `
  bundle <- fromJSON(input$text, simplifyDataFrame = FALSE)
  a <- bundle$aggregates; n <- a$n; J <- a$scaledCovariance
  named <- function(list, name, key = function(x) x$name) Find(function(x) key(x) == name, list)

  reported <- function(planned, study) {
    reply <- named(bundle$summaries, study$name, function(x) x$reply$payload$study)$reply
    summary <- if (is.null(reply)) planned$summary else reply$payload$answer$summary
    if (!is.null(summary)) return(list(beta = summary$estimates, Sigma = summary$covariance))
    typed <- sapply(planned$models[[1]]$estimates[planned$models[[1]]$terms], function(x)
      if (is.null(x$ratio)) c(x$estimate, x$se) else c(log(x$ratio), diff(log(x$ci)) / (2 * qnorm(0.975))))
    list(beta = typed[1, ], Sigma = cov2cor(study$unitCovariance) * outer(typed[2, ], typed[2, ]))
  }
  parts <- lapply(a$studies, function(study) with(reported(named(bundle$plan$studies, study$name), study), {
    field <- function(name) sapply(study$figures, function(figure) figure[[name]])
    survival <- field("kind") == "survival"; q <- length(beta)
    d <- field("predicted") - replace(beta, survival, log(-log(beta[survival])))
    D <- diag(replace(rep(-1, q), survival, -1 / (beta[survival] * log(beta[survival]))), q)
    C <- do.call(rbind, lapply(study$figures, function(figure) c(unlist(figure$tiltSlopes), figure$baselineSlope)))
    K <- if (is.null(C)) diag(q) else t(qr.Q(qr(C), complete = TRUE)[, -seq_len(ncol(C)), drop = FALSE])
    list(d = K %*% d, pick = K %*% diag(nrow(a$slopes))[field("row") + 1, , drop = FALSE], E = n * K %*% D %*% Sigma %*% D %*% t(K))
  }))

  stack <- function(name) do.call(rbind, lapply(parts, function(part) part[[name]]))
  d <- stack("d"); pick <- stack("pick"); B <- pick %*% a$slopes
  S <- pick %*% a$constraintMoment %*% t(pick) + B %*% J %*% t(B)
  owner <- rep(seq_along(parts), sapply(parts, function(part) nrow(part$d)))
  for (m in seq_along(parts)) {
    own <- owner == m
    block <- S[own, own] + parts[[m]]$E
    Q <- n * sum(d[own] * solve(block, d[own]))
    S[own, own] <- block / min(1, (qchisq(0.95, sum(own)) / Q)^2)
  }
  L <- J %*% t(B) %*% solve(S)
  list(estimate = drop(a$estimate - L %*% d), se = sqrt(diag(J - L %*% B %*% J) / n))`;

describeWithR('the specification of a bundle', () => {
  it('is enough to recompute the kept result in R', () => {
    const text = readFileSync(new URL('fixtures/version-1/cox.json', import.meta.url), 'utf8');
    const { coefficients } = JSON.parse(text).result;
    const stored = (field) => coefficients.map((coefficient) => expect.closeTo(coefficient[field], 10));
    expect(runR(RECOMPUTE, { text })).toEqual({ estimate: stored('estimate'), se: stored('se') });
  });
});
