source("support/common.R")

# With no study it is R's own fit, with R's order of levels and missing values.
alone <- tributary(whole, own)
peer <- coxph(whole, own, ties = "breslow")
patients <- data.frame(rx = c("Obs", "Lev+5FU", NA), extent = 3, nodes = c(2, 9, 1))
risks <- predict(alone, patients, time = 1000)
curve <- summary(survfit(peer, patients[1:2, ], conf.type = "log-log"), times = 1000)
stopifnot(
  identical(names(coef(alone)), names(coef(peer))), near(coef(alone), coef(peer)), near(vcov(alone), vcov(peer)),
  near(confint(alone, "extent", 0.9), confint(peer, "extent", 0.9)), nobs(alone) == peer$n, peer$n < nrow(own),
  identical(names(risks), c("estimate", "lower", "upper")), is.na(risks$estimate[3]),
  near(unlist(risks[1:2, ]), 1 - c(curve$surv, curve$upper, curve$lower)),
  near(predict(alone, patients[1, ], c(500, 1000))$estimate[2], risks$estimate[1])
)

# A fitted model stands for its rows, whichever level it takes as the reference.
from_rows <- tributary(whole, own, "cox", list(north = study(data = rows, models = part)))
other <- transform(rows, rx = relevel(rx, "Obs"))
from_fit <- tributary(whole, own, "cox", list(north = study(coxph(part, other, ties = "breslow"))))
stopifnot(near(coef(from_fit), coef(from_rows)), near(vcov(from_fit), vcov(from_rows)), !near(coef(from_rows), coef(alone), 0.01))
for (family in c("gaussian", "binomial", "poisson")) {
  model <- c(gaussian = "linear", binomial = "logistic", poisson = "poisson")[[family]]
  fitted <- glm(status ~ rx + age, family, rows, control = glm.control(1e-14))
  both <- lapply(list(study(fitted), study(rows, models = ~ rx + age)), function(north) {
    suppressWarnings(tributary(status ~ rx + age + nodes, own, model, list(north = north)))
  })
  stopifnot(near(coef(both[[1]]), coef(both[[2]]), 1e-6), near(vcov(both[[1]]), vcov(both[[2]]), 1e-6))
}

# Dates, a status of 1 and 2, awkward names and labels, and an outcome that is a factor.
awkward <- transform(own, entered = as.Date("2001-01-01") + id, status = status + 1)
awkward$left <- awkward$entered + awkward$time
awkward$`the "arm"` <- factor(awkward$rx, labels = c("NA", "01", "S\u00f8r, $(x)"))
dated <- tributary(Surv(left - entered, status) ~ `the "arm"` + extent + log1p(nodes), awkward)
fate <- transform(own[c("age", "sex")], fate = factor(own$status, 1:0, c("died", "alive")))
stopifnot(near(coef(dated), coef(peer)), near(coef(tributary(fate ~ ., fate, "logistic")), coef(glm(fate ~ ., binomial, fate))))

# Published figures, sampling and predictions as arguments.
paper <- study(n = 900, models = list(formula = ~extent, estimates = list(extent = list(ratio = 1.8, ci = c(1.4, 2.3)))))
curves <- study(rows, survival = data.frame(subgroup = "extent > 2", time = 900), baseline = "shared", means = ~age)
report <- tempfile(fileext = ".html")
rich <- suppressWarnings(tributary(
  whole, own, studies = list(paper = paper, curves = curves), sampling = list(cluster = ~id), weighting = "random",
  variables = list(rx = list(label = "Treatment", labels = c(Obs = "none"))), describe = "extent", report = report,
  predictions = data.frame(name = "typical", rx = "Obs", extent = 3, nodes = 2, time = 1000)
))
stopifnot(
  any(grepl("Treatment: none vs Lev", readLines(report))), rownames(predict(rich)) == "typical",
  identical(summary(rich)$studies$name, c("paper", "curves")), any(grepl("Hazard ratio", capture.output(summary(rich)))),
  any(grepl("Integrated", capture.output(rich)))
)
pdf(NULL)
stopifnot(identical(plot(rich), rich))
if (requireNamespace("generics")) {
  tidied <- generics::tidy(alone, conf.int = TRUE, exponentiate = TRUE)
  stopifnot(near(tidied$conf.low, exp(confint(peer)[, 1])), generics::glance(rich)$studies == 2)
}

# Conditions carry their codes, and no file outlives a call.
tied <- transform(rows, time = ceiling(time / 30) * 30)
flipped <- transform(fate, fate = relevel(fate, "alive"))
with_study <- function(fit, ...) tributary(whole, own, studies = list(north = study(fit)), ...)
stopifnot(
  code_of(tributary(Surv(time, status) ~ agee, own)) == "unknown-column",
  code_of(tributary(whole, own, weighting = "mixed")) == "invalid-plan",
  code_of(predict(alone, transform(patients, nodes = 500), 1000)) == "extrapolation",
  code_of(with_study(coxph(part, tied))) == "ties-differ",
  code_of(with_study(coxph(part, tied), ties = "efron")) != "ties-differ",
  code_of(with_study(glm(status ~ rx, binomial, rows))) == "model-mismatch",
  code_of(study(glm(status ~ rx, binomial("probit"), rows))) == "unsupported-model",
  code_of(study(glm(status ~ ordered(extent), binomial, rows))) == "unsupported-contrasts",
  code_of(study(lm(age ~ rx, rows, weights = extent))) == "weighted-model",
  code_of(tributary(fate ~ age + sex, fate, "logistic", study(glm(fate ~ age, binomial, flipped)))) == "event-mismatch",
  length(list.files(tempdir(), "^tributary")) == 0
)
path <- Sys.getenv("PATH")
Sys.setenv(PATH = "")
stopifnot(code_of(tributary(whole, own)) == "command-not-found")
Sys.setenv(PATH = path)
