source("support/common.R")
library(splines)

figures <- function(study) study$models[[1]]
update_with <- function(north, formula = status ~ rx + age + nodes, data = own, ...) tributary(formula, data, "logistic", list(north = north), ...)

# An infinite coefficient is refused, and the model's others are not. A merely large one is an estimate.
empty <- transform(rows, status = status * (1 - perfor))
rare <- transform(empty, status = replace(status, which(perfor == 1)[1], 1))
separated <- suppressWarnings(list(
  glm(status ~ age + perfor, binomial, empty), glm(status ~ age + perfor, poisson, empty),
  glm(status ~ age + perfor, binomial, empty, model = FALSE), coxph(Surv(time, status) ~ age + perfor, empty),
  coxph(Surv(time, status) ~ age + perfor, empty, robust = TRUE)
))
for (fit in separated) stopifnot(code_of(study(fit)) == "separated-model", code_of(study(fit, terms = "age")) == "none")
stopifnot(
  code_of(study(glm(status ~ age + perfor, binomial, rare))) == "none", code_of(study(coxph(Surv(time, status) ~ age + perfor, rare))) == "none",
  code_of(study(lm(age ~ sex + I(id == 1), rows))) == "unusable-model", code_of(study(lm(age ~ sex + I(id == 1), rows), terms = "sex")) == "none"
)
if (requireNamespace("survey")) {
  design <- function(rows) survey::svydesign(~1, weights = ~ I(40 * extent), data = rows)
  of_design <- function(rows) suppressWarnings(list(
    survey::svyglm(status ~ age + perfor, design(rows), family = quasibinomial), survey::svycoxph(Surv(time, status) ~ age + perfor, design(rows))
  ))
  for (fit in of_design(empty)) stopifnot(code_of(study(fit)) == "separated-model")
  of_older <- survey::svyglm(status ~ rx, subset(design(rows), age > 60), family = quasibinomial)
  stopifnot(suppressWarnings(update_with(study(of_older)))$plan$studies[[1]]$models[[1]]$subgroup == "age > 60")
  for (fit in of_design(rare)) stopifnot(near(diag(figures(study(fit))$covariance), utils::tail(diag(vcov(fit)), 2)))
}

# The figures are the fit's, whatever has become of its data frame.
changing <- rows
stratified <- Surv(time, status) ~ age + nodes + strata(sex) + offset(extent / 2)
fits <- list(coxph(stratified, changing), coxph(stratified, changing, x = TRUE), lm(nodes ~ age, changing, model = FALSE))
before <- lapply(fits, study)
stopifnot(near(figures(before[[1]])$covariance, vcov(coxph(stratified, rows, robust = TRUE))))
for (changing in list(transform(rows, age = age / 10), transform(rows, sex = rev(sex)), rows[-1, ])) {
  stopifnot(code_of(study(fits[[1]])) == "model-without-data", identical(lapply(fits[-1], study), before[-1]))
}

# A spline keeps the fit's knots.
curved <- glm(status ~ ns(age, df = 2), binomial, rows, control = glm.control(1e-14))
written <- ~ ns(age, knots = median(rows$age), Boundary.knots = range(rows$age))
stopifnot(near(coef(update_with(study(curved))), coef(update_with(study(rows, models = written))), 1e-6))

# The event is the same on both sides.
labelled <- function(rows, levels, labels = levels) transform(rows, status = factor(status, levels, labels))
logistic <- function(rows) study(glm(status ~ rx, binomial, rows))
stopifnot(
  code_of(update_with(logistic(labelled(rows, 1:0)))) == "event-mismatch",
  code_of(update_with(logistic(rows), data = labelled(own, 1:0, c("yes", "no")))) == "event-mismatch",
  code_of(tributary(whole, own, studies = study(coxph(part, rows, ties = "breslow")), variables = list(status = list(event = 0)))) == "event-mismatch",
  code_of(update_with(logistic(labelled(rows, 0:1, c("alive", "dead"))))) == "event-unchecked",
  code_of(update_with(logistic(labelled(rows, 0:1, c("no", "yes"))), weighting = "random")) == "none"
)

# A subset is never taken for everyone in silence, and a warning stays with the result and the report.
report <- tempfile(fileext = ".html")
fit <- suppressWarnings(update_with(study(glm(status ~ rx, binomial, rows, subset = surg == 0)), report = report))
stopifnot(
  "fitted-subset" %in% codes_in(fit), any(grepl("fitted to the subset", readLines(report))), any(grepl("fitted-subset", capture.output(fit))),
  code_of(tributary(age ~ rx, own, "linear", study(lm(age ~ rx, rows, subset = age < 70)))) == "outcome-subset",
  code_of(update_with(study(glm(status ~ rx, binomial, subset(deaths, id %% 3 == 1))), weighting = "random")) == "none"
)

# A table from tidy(), exponentiated or not.
table <- stats::setNames(data.frame(names(coef(curved <- glm(status ~ rx + age, binomial, rows))), coef(summary(curved))), c("term", "estimate", "std.error", "statistic", "p.value"))
limits <- data.frame(table[1:2], conf.low = confint.default(curved)[, 1], conf.high = confint.default(curved)[, 2])
limits[-1] <- exp(limits[-1])
typed <- Map(function(estimate, se) list(estimate = estimate, se = se), coef(curved)[-1], table$std.error[-1])
expected <- coef(update_with(study(n = 310, models = list(formula = ~ rx + age, estimates = typed))))
for (given in list(table, transform(table, estimate = exp(estimate)), limits)) {
  stopifnot(near(coef(update_with(study(given, models = ~ rx + age, n = 310))), expected, 1e-5))
}
stopifnot(code_of(study(table, n = 310)) == "invalid-argument")
