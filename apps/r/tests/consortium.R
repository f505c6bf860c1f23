source("support/common.R")

sites <- split(deaths, letters[deaths$id %% 3 + 1])
full <- status ~ rx + age + extent

# Under fixed weighting, complete sites give the pooled fit with an intercept for each. The first lacks the reference level.
lacking <- sites
lacking$a <- subset(lacking$a, rx != "Lev")
pooled <- glm(status ~ rx + age + extent + factor(id %% 3), binomial, do.call(rbind, lacking))
alike <- suppressWarnings(tributary(full, family = binomial, studies = lacking, weighting = "fixed", rounds = 6))
stopifnot(
  identical(names(coef(alike)), names(coef(pooled))[2:5]), abs(coef(alike) - coef(pooled)[2:5]) < 0.01 * sqrt(diag(vcov(pooled))[2:5]),
  near(vcov(alike), vcov(pooled)[2:5, 2:5], 0.01), nobs(alike) == nobs(pooled), alike$result$rounds$made > 1
)

# Each complete site has its own model, and a new site a wider interval.
cutoff <- 30
fit <- suppressWarnings(tributary(full,
  model = "logistic", rounds = 1, subset = age > cutoff, predictions = data.frame(name = "typical", rx = "Obs", age = 60, extent = 3),
  studies = list(a = sites$a, b = study(sites$b), c = study(sites$c[c("status", "rx", "age")], models = ~ rx + age))
))
alone <- glm(full, binomial, sites$b, subset = age > cutoff)
width <- function(limits) limits[, 2] - limits[, 1]
own_model <- coef(fit, study = "b")
stopifnot(
  fit$result$weighting == "random", near(coef(fit, internal = TRUE, study = "b"), coef(alone), 1e-5), !near(own_model, coef(alone), 0.01),
  width(confint(fit, new.site = TRUE)) > width(confint(fit)), near(confint(fit, new.site = TRUE)[1, 1], fit$result$coefficients[[1]]$newSite$lower),
  near(rowMeans(confint(fit, study = "b")), own_model),
  near(predict(fit, study = "b")$estimate, plogis(sum(own_model * c(1, 1, 0, 60, 3))), 1e-6),
  near(predict(fit, sites$b[1:3, ], study = "b", type = "link")$estimate, c(model.matrix(full, sites$b[1:3, ]) %*% own_model), 1e-6),
  code_of(predict(fit, sites$b[1:3, ])) == "consortium-result", code_of(coef(fit, study = "c")) == "invalid-argument",
  any(grepl("2 complete sites", capture.output(fit))), length(capture.output(summary(fit))) > 10
)
single <- tributary(full, own, "logistic")
stopifnot(code_of(coef(single, study = "b")) == "unused-argument", code_of(confint(single, new.site = TRUE)) == "invalid-argument")
reversed <- lapply(1:2, function(k) transform(sites[[k]], status = factor(status, list(0:1, 1:0)[[k]])))
stopifnot(code_of(tributary(full, model = "logistic", studies = reversed)) == "event-mismatch")

# A subset picks the rows of every study, and may take a level with it.
picked <- function(rows) subset(rows, rx != "Lev" & age > cutoff)
with_north <- function(own, north, ...) suppressWarnings(tributary(full, own, "logistic", list(north = north), ...))
stopifnot(
  near(coef(with_north(own, study(rows, models = ~rx), subset = rx != "Lev" & age > cutoff)), coef(with_north(picked(own), study(picked(rows), models = ~rx)))),
  near(coef(with_north(own, study(rows, models = ~rx, subset = surg == 0))), coef(with_north(own, study(subset(rows, surg == 0), models = ~rx)))),
  near(coef(tributary(full, own, "logistic", subset = id %% 2 == 0)), coef(glm(full, binomial, own, subset = id %% 2 == 0)), 1e-6),
  is.null(tributary(full, own, "logistic", subset = id %in% own$id[1:200])$plan$subset)
)

# A model that was fitted to a subgroup is compared with that subgroup.
older <- glm(status ~ rx, binomial, rows, subset = age > 60, control = glm.control(1e-14))
by_fit <- with_north(own, study(older))
stopifnot(
  near(coef(by_fit), coef(with_north(own, study(rows, models = ~rx, subgroup = age > 60))), 1e-6),
  !near(coef(by_fit), coef(with_north(own, study(subset(rows, age > 60), models = ~rx))), 1e-3), !"fitted-subset" %in% codes_in(by_fit)
)
