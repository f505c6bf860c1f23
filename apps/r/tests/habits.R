source("support/common.R")
library(splines)

agrees <- function(fit, peer) near(coef(fit), coef(peer), 1e-6)

# family, weights and the formula's environment.
own$chance <- ifelse(own$age > 60, 0.9, 0.15)
by_family <- lapply(list(binomial, "binomial", quasibinomial()), function(family) tributary(status ~ rx, own, family = family))
weighted <- lm(age ~ rx, own, weights = 1 / chance)
k <- 3
cutoff <- 2
extent <- "a column comes first"
score <- sin(own$id)
outside <- Surv(time, status) ~ ns(age, df = k) + I(extent > cutoff) + score + own$sex
stopifnot(
  vapply(by_family, agrees, NA, glm(status ~ rx, binomial, own)), by_family[[3]]$result$variance == "robust",
  code_of(tributary(status ~ rx, own, family = binomial("probit"))) == "invalid-argument",
  code_of(tributary(status ~ rx, own, "linear", family = binomial)) == "invalid-argument",
  agrees(tributary(age ~ rx, own, gaussian, weights = 1 / chance), weighted),
  agrees(tributary(age ~ rx, own, "linear", sampling = list(weights = ~ I(1 / chance), cluster = ~1)), weighted),
  code_of(tributary(age ~ rx, own, "linear", weights = extent)) == "whole-weights",
  code_of(tributary(age ~ rx, own, "linear", sampling = list(cluster = ~ id + sex))) == "invalid-argument",
  code_of(study(site = "oslo", models = ~rx, weights = 1 / chance)) == "invalid-argument",
  agrees(tributary(outside, own), coxph(outside, own, ties = "breslow")),
  agrees(tributary(own$age ~ score, family = gaussian), lm(own$age ~ score)),
  # A constant is no term, and another data set's values never enter a plan.
  code_of(tributary(age ~ rx + k, own, "linear")) == "unknown-column",
  code_of(tributary(age ~ I(nodes - score), rows[1:50, ], "linear")) == "unknown-column",
  agrees(tributary(age ~ rx, own, "linear", subset = 1:200), lm(age ~ rx, own, 1:200)),
  agrees(tributary(age ~ rx, own, "linear", subset = score > 0), lm(age ~ rx, own, score > 0)),
  code_of(tributary(age ~ rx, own, "linear", study(rows, models = ~rx), subset = own$sex == 1)) == "internal-subset"
)

# Labels that a file would lose.
odd <- transform(own,
  region = rep_len(c("EU", "NA", "eu", "."), nrow(own)), family = rep_len(c("NA", "1.1", "1.10", letters, LETTERS), nrow(own)),
  grade = addNA(factor(differ))
)
grouped <- Surv(time, status) ~ age + grade + strata(region) + cluster(family)
fit <- tributary(grouped, odd)
peer <- coxph(grouped, odd, ties = "breslow")
odd$summed <- C(odd$rx, contr.sum)
stopifnot(
  agrees(fit, peer), nobs(fit) == nrow(odd), near(vcov(fit), vcov(peer) * 55 / 54, 0.02),
  code_of(tributary(age ~ summed, odd, "linear")) == "unsupported-contrasts",
  code_of(tributary(age ~ rx, own, "linear", study(transform(rows, rx = replace(as.character(rx), 1, "NA")), models = ~rx))) == "ambiguous-label"
)

# Clocks, durations and large integers.
timed <- transform(own, seen = as.POSIXct(format(as.Date("2020-03-25") + id %% 8), tz = "Europe/Berlin"))
timed$left <- timed$seen + 86400 * (timed$time + timed$id / 1000)
timed$hours <- as.numeric(timed$left - timed$seen, units = "hours")
timed$weeks <- as.difftime(timed$time / 7, units = "weeks")
in_weeks <- tributary(Surv(weeks, status) ~ rx, timed)
stopifnot(
  agrees(tributary(age ~ I(seen >= "2020-03-28"), timed, "linear"), lm(age ~ I(id %% 8 >= 3), timed)),
  near(coef(tributary(age ~ I(left - seen), timed, "linear")), coef(lm(age ~ I(hours / 24), timed))),
  code_of(tributary(age ~ I(left - seen) + I(seen >= "2020-03-28"), timed, "linear")) == "time-zone",
  near(predict(in_weeks, own[1, ], as.difftime(703.5, units = "days")), predict(in_weeks, own[1, ], 100.5)),
  code_of(predict(tributary(part, own), own[1, ], as.difftime(700, units = "days"))) == "prediction-time"
)
if (requireNamespace("bit64")) {
  wide <- transform(own, nodes = bit64::as.integer64(nodes))
  stopifnot(near(predict(tributary(age ~ nodes, wide, "linear"), wide[1:3, ])$estimate, predict(lm(age ~ nodes, own), own[1:3, ])))
}

# A decimal comma changes nothing, and is still there afterwards.
analyse <- function() {
  fit <- tributary(age ~ I(nodes > 2.5) + chance, own, "linear", study(n = 900, models = list(formula = ~ I(nodes > 2.5), estimates = c(`I(nodes > 2.5)TRUE` = -1.5))))
  list(coef(fit), predict(fit, data.frame(nodes = 1.5, chance = 0.5)))
}
plain <- analyse()
options(OutDec = ",")
comma <- suppressWarnings(Sys.setlocale("LC_NUMERIC", Sys.getenv("COMMA_LOCALE", "de_DE.UTF-8")))
stopifnot(nzchar(comma) || !nzchar(Sys.getenv("COMMA_LOCALE")))
stopifnot(identical(analyse(), plain), getOption("OutDec") == ",", !nzchar(comma) || Sys.localeconv()[["decimal_point"]] == ",")
options(OutDec = ".")
invisible(Sys.setlocale("LC_NUMERIC", "C"))

# No message names a file that the user never wrote.
said <- function(work) tryCatch(work, tributary_error = conditionMessage)
stopifnot(!grepl("\\.json|\\.csv", c(
  said(tributary(whole, own, weighting = "mixed", variance = 2)), said(tributary(age ~ agee, own, "linear")),
  said(tributary(age ~ rx, own, "linear", study(rows[1:2], models = ~rx))), said(tributary(age ~ log(nodes - 1), own, "linear"))
)))
