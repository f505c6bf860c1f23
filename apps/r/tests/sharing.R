source("support/common.R")
library(splines)

# A fit without its rows holds no trace of them, and predicts the same.
own$id <- paste0("patient-", own$id)
fit <- do.call(tributary, list(status ~ rx + ns(age, df = 2), own, "logistic", list(north = study(rows, models = ~rx)), weighting = "random"))
shared <- drop_rows(fit)
mentions_rows <- function(fit) length(grepRaw("patient-3", serialize(fit, NULL))) > 0
path <- tempfile()
write_result(fit, path)
new <- rows[1:4, ]
stopifnot(
  mentions_rows(fit), !mentions_rows(shared), object.size(shared) < object.size(fit), identical(predict(shared, new), predict(fit, new)),
  identical(predict(read_result(path), new), predict(fit, new)), near(coef(read_result(path)), coef(fit), 1e-14),
  near(vcov(fit, internal = TRUE), vcov(glm(status ~ rx + ns(age, df = 2), binomial, own)), 1e-4),
  code_of(predict(shared)) == "needs-newdata", nrow(predict(fit)) == nrow(own), code_of(read_result("support/common.R")) == "invalid-result"
)

# Between the times of its grid, a risk without the rows is close, and says so.
cox <- tributary(part, own)
exact <- predict(cox, new, 777, se.fit = TRUE)
stopifnot(
  code_of(predict(drop_rows(cox), new, 777)) == "interpolated-time",
  abs(suppressWarnings(predict(drop_rows(cox), new, 777))$estimate - exact$estimate) < exact$se.fit / 2
)

# The linear predictor is centred as coxph() centres it.
for (formula in c(Surv(time, status) ~ rx + ns(age, df = 2) + offset(extent / 4), Surv(time, status) ~ rx + age + strata(sex))) {
  cox <- suppressWarnings(tributary(formula, own))
  peer <- coxph(formula, own, ties = "breslow")
  for (reference in c("strata", "sample")) {
    ours <- predict(cox, new, type = "lp", se.fit = TRUE, interval = "none", reference = reference)
    stopifnot(near(as.list(ours), predict(peer, new, type = "lp", se.fit = TRUE, reference = reference), 1e-6))
  }
}
stopifnot(
  near(predict(drop_rows(cox), new, type = "risk", reference = "zero")$estimate, exp(c(model.matrix(peer, new) %*% coef(peer))), 1e-6),
  code_of(predict(drop_rows(cox), new, type = "lp")) == "invalid-argument", code_of(predict(cox, new, 500, type = "risk")) == "unused-argument"
)

# Judged on other patients.
others <- subset(deaths, id %% 3 == 2 & age > 40 & age < 78)
judged <- suppressWarnings(evaluate_model(shared, others, subset = sex == 1))
men <- subset(others, sex == 1)
risk <- predict(shared, men)$estimate
measure <- function(name) judged$estimate[judged$measure == name]
stopifnot(
  near(measure("auc"), concordance(men$status ~ risk)$concordance), near(measure("brier"), mean((men$status - risk)^2)),
  near(measure("calibration-slope"), coef(glm(men$status ~ qlogis(risk), binomial))[[2]], 1e-5),
  near(judged$difference.estimate[1], judged$estimate[1] - judged$internal.estimate[1]),
  "concordance" %in% suppressWarnings(evaluate_model(cox, others, time = c(500, 1000)))$measure
)

# A study of the whole model, and of the same size, would halve each variance.
alone <- tributary(status ~ rx + age, own, "logistic", variance = "robust")
gains <- forecast_gain(alone, list(twin = study(n = nrow(own), models = ~ rx + age)), nu = 200)
age <- gains[gains$term == "age", ]
stopifnot(identical(age$nu, c(Inf, 200)), near(age$se[1], age$internal.se[1] / sqrt(2), 1e-3), age$se[2] > age$se[1])
