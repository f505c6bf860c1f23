source("support/common.R")

# Effects are the averages of R's own predictions.
peer <- glm(status ~ rx * sex + age, binomial, own)
arms <- function(rows) sapply(c("Obs", "Lev+5FU"), function(rx) mean(predict(peer, data.frame(rx, rows[c("sex", "age")]), type = "response")))
treated <- list(rx = c("Obs", "Lev+5FU"))
fit <- tributary(status ~ rx * sex + age, own, "logistic", effects = list(
  all = list(compare = treated), women = list(compare = treated, measure = "ratio", where = ~ sex == 0)
))
stopifnot(
  near(effects(fit)[c("all", "women"), "estimate"], c(diff(arms(own)), exp(diff(log(arms(subset(own, sex == 0)))))), 1e-6),
  near(effects(fit)$lower, sapply(fit$result$effects, `[[`, "lower")), effects(fit, 0.5)$lower > effects(fit)$lower
)

# A factor as the status is a multi-state outcome, however it is written.
myeloma <- transform(mgus2, time = ifelse(pstat == 1, ptime, futime) + id / 1e4, code = ifelse(pstat == 1, 1, 2 * death))
myeloma$state <- factor(myeloma$code, 0:2, c("censored", "myeloma", "death"))
ours <- myeloma[myeloma$id %% 2 == 0, ]
theirs <- myeloma[myeloma$id %% 2 == 1, ]
states <- Surv(time, state) ~ age + sex
peer <- coxph(states, ours, id = id, ties = "breslow")
fit <- tributary(states, ours, id = id)
patient <- data.frame(age = 70, sex = "F")
stopifnot(
  near(coef(fit), coef(peer)[1:2], 1e-6), near(summary(fit)$competing$estimate, coef(peer)[3:4], 1e-6),
  near(predict(fit, patient, 200)$estimate, summary(survfit(peer, patient), times = 200)$pstate[2], 0.005),
  near(coef(tributary(states, ours, variables = list(state = list(event = "death")))), coef(peer)[3:4], 1e-6),
  near(coef(tributary(Surv(time, factor(code, 0:2, c("a", "b", "c"))) ~ age + sex, ours)), coef(fit)),
  near(coef(tributary(Surv(time, code, type = "mstate") ~ age + sex, ours)), coef(fit)),
  code_of(predict(fit, patient, 200, type = "survival")) == "invalid-argument"
)
with_study <- function(study, ...) suppressWarnings(tributary(states, ours, studies = list(theirs = study), ...))
reduced <- coxph(Surv(time, state) ~ sex, theirs, id = id, ties = "breslow", robust = TRUE)
curve <- summary(survfit(Surv(time, state) ~ 1, theirs), times = 120)
stopifnot(
  near(coef(with_study(study(reduced))), coef(with_study(study(theirs, models = ~sex))), 1e-6),
  code_of(with_study(study(reduced), variables = list(state = list(event = "death")))) == "event-mismatch",
  near(with_study(study(theirs, incidence = data.frame(time = 120), baseline = "shared"))$result$studies[[1]]$figures[[1]]$reported$estimate, curve$pstate[2])
)

if (requireNamespace("cmprsk")) {
  crr_of <- function(formula, rows, ...) cmprsk::crr(rows$time, rows$code, model.matrix(formula, rows)[, -1, drop = FALSE], gtol = 1e-10, ...)
  gray <- function(study) with_study(study, model = "fine-gray")
  other_reference <- crr_of(~sex, transform(theirs, sex = relevel(sex, "M")))
  from_rows <- coef(gray(study(theirs, models = ~sex)))
  stopifnot(
    near(coef(tributary(states, ours, "fine-gray")), crr_of(~ age + sex, ours)$coef, 1e-5),
    near(coef(gray(study(crr_of(~sex, theirs)))), from_rows, 1e-4), near(coef(gray(study(other_reference, models = ~sex))), from_rows, 1e-4),
    code_of(gray(study(crr_of(~hgb, na.omit(theirs))))) == "unknown-term",
    code_of(tributary(Surv(time, factor(code)) ~ age + sex, ours, "fine-gray", study(cmprsk::crr(theirs$time, theirs$code, cbind(age = theirs$age), failcode = 2)))) == "event-mismatch"
  )
}

# Risk ratios, Firth's penalty and ordered outcomes.
ratios <- function(north) coef(suppressWarnings(tributary(status ~ rx + age, own, "risk-ratio", list(north = north))))
cells <- data.frame(x = rep(c(0, 0, 1), c(6, 14, 9)), y = rep(c(1, 0, 0), c(6, 14, 9)))
stopifnot(
  near(ratios(study(glm(status ~ rx, poisson, rows, control = glm.control(1e-14)))), ratios(study(rows, models = ~rx)), 1e-6),
  # In a table of two by two, the penalty adds a half to each cell.
  near(coef(suppressWarnings(tributary(y ~ x, cells, binomial, penalty = "firth")))[["x"]], log(0.5 / 9.5 / (6.5 / 14.5)), 1e-6)
)
if (requireNamespace("MASS")) {
  graded <- function(rows, order = 1:3) transform(rows, grade = ordered(differ, order, c("well", "moderate", "poor")[order]))
  peer <- MASS::polr(grade ~ age + node4, graded(own), control = list(reltol = 1e-14))
  fit <- tributary(grade ~ age + node4, graded(own), "ordinal")
  with_polr <- function(rows) suppressWarnings(tributary(grade ~ age + node4, graded(own), "ordinal", study(MASS::polr(grade ~ node4, rows))))
  stopifnot(
    near(coef(fit), coef(peer), 1e-4), near(summary(fit)$thresholds$estimate, peer$zeta, 1e-4),
    near(coef(tributary(factor(differ) ~ age + node4, own, "ordinal")), coef(fit)),
    isTRUE(all.equal(predict(fit, own[1:3, ], type = "probs"), predict(peer, own[1:3, ], type = "probs"), tolerance = 1e-4)),
    identical(predict(fit, own[1, ])$at.least, c("moderate", "poor")),
    vcov(with_polr(graded(rows)))[2, 2] < 0.7 * vcov(fit)[2, 2], code_of(with_polr(graded(rows, 3:1))) == "event-mismatch"
  )
}

# Imputed copies, made by mice or by the command.
gaps <- transform(own[c("status", "rx", "age", "nodes", "extent")], age = replace(age, seq(1, 309, 4), NA))
if (requireNamespace("mice")) {
  copies <- mice::mice(gaps, m = 5, maxit = 2, seed = 1, printFlag = FALSE)
  pooled <- summary(mice::pool(with(copies, glm(status ~ rx + age, binomial))), conf.int = TRUE, conf.level = 0.9)
  fit <- suppressWarnings(tributary(status ~ rx + age, copies, binomial))
  stopifnot(
    near(coef(fit), pooled$estimate, 1e-6), near(sqrt(diag(vcov(fit))), pooled$std.error, 1e-4), nobs(fit) == nrow(own),
    near(confint(fit, level = 0.9)[, 1], pooled$`5 %`, 1e-3), code_of(tributary(age ~ rx, copies, "linear", imputation = TRUE)) == "unused-argument"
  )
}
imputed <- function(...) suppressWarnings(tributary(status ~ rx + age, gaps, binomial, ...))
made <- imputed(imputation = list(copies = 5, auxiliary = ~extent))
stopifnot(
  nobs(made) == nrow(own), nobs(imputed()) < nrow(own), identical(made$result$imputation$auxiliary, list("extent")),
  imputed(imputation = TRUE)$result$imputation$copies == 20
)
