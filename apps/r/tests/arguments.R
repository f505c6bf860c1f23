source("support/common.R")

# Every function that a user can reach refuses an argument that it does not know, and reads each one that it names.
fit <- tributary(status ~ rx + age, own, "logistic", list(north = study(rows, models = ~rx)), effects = list(compare = list(age = c(50, 60))))
space <- asNamespace("tributary")
methods <- getNamespaceInfo(space, "S3methods")
reachable <- mget(c(getNamespaceExports(space), paste(methods[, 1], methods[, 2], sep = ".")), space)
pdf(NULL)
stopifnot(length(reachable) >= 18)
for (name in names(reachable)) {
  f <- reachable[[name]]
  first <- if (name == "print.summary.tributary") summary(fit) else fit
  said <- tryCatch(f(first, no_such_argument = stop("evaluated")), tributary_error = identity)
  if (said$code == "not-in-result") next
  unread <- setdiff(names(formals(f)), c(all.names(body(f)), "..."))
  if (!grepl("`no_such_argument`", said$message) || length(unread) > 0) stop(name, " drops an argument: ", toString(unread))
  # Nor is a value dropped: nothing takes an environment.
  if (name %in% c("tributary", "study", "evaluate_model", "forecast_gain")) next
  for (argument in setdiff(names(formals(f))[-1], "...")) {
    outcome <- try(capture.output(do.call(f, stats::setNames(list(first, new.env()), c("", argument)))), silent = TRUE)
    if (!inherits(outcome, "try-error")) stop(name, " ignores `", argument, "`")
  }
}

stopifnot(
  code_of(coef(fit, FALSE, TRUE, NULL, 3)) == "unknown-argument", code_of(confint(fit, "agee")) == "unknown-term",
  code_of(confint(fit, level = 95)) == "invalid-argument", code_of(residuals(fit)) == "not-in-result",
  code_of(predict(fit, own[1, ], time = 5)) == "unused-argument", code_of(predict(fit, own[1, ], type = "terms")) == "invalid-argument",
  code_of(predict(fit, own[1, ], interval = "prediction")) == "invalid-argument",
  code_of(tributary(whole, own, quorum = 2)) == "unused-argument", code_of(tributary(whole, own, read = list(skip = 1))) == "unused-argument",
  code_of(tributary(age ~ rx, own, "linear", ties = "efron")) == "unused-argument",
  code_of(study(rows, models = part, baseline = "shared")) == "unused-argument"
)

# Those that are named give what R's own models give.
peer <- glm(status ~ rx + age, binomial, own, control = glm.control(1e-14))
new <- own[1:3, ]
link <- predict(peer, new, se.fit = TRUE)
ours <- predict(fit, new, internal = TRUE, type = "link", level = 0.8, se.fit = TRUE)
chance <- predict(fit, new, internal = TRUE, interval = "none", se.fit = TRUE)
stopifnot(
  near(confint(fit, 2:3, 0.9, internal = TRUE), confint.default(peer, 2:3, 0.9)), !near(confint(fit), confint.default(peer), 1e-3),
  identical(dimnames(confint(fit, level = 0.9)), dimnames(confint.default(peer, level = 0.9))),
  near(ours$estimate, link$fit), near(ours$se.fit, link$se.fit), near(ours$lower, link$fit - qnorm(0.9) * link$se.fit),
  near(as.list(chance), predict(peer, new, type = "response", se.fit = TRUE)[1:2])
)
cox <- tributary(part, own)
peer <- coxph(part, own, ties = "breslow")
new$time <- 800
surviving <- predict(cox, new, 800, type = "survival", se.fit = TRUE)
stopifnot(
  near(surviving[c(1, 4)], as.data.frame(predict(peer, new, type = "survival", se.fit = TRUE))), surviving$lower < surviving$upper,
  near(predict(cox, new, 800, type = "expected")$estimate, predict(peer, new, type = "expected"))
)

# A plot's arguments change the picture.
picture <- function(...) {
  path <- tempfile()
  postscript(path)
  plot(fit, ...)
  dev.off()
  readLines(path)
}
usual <- list(
  xlim = c(0.1, 10), ylim = c(0, 9), xlab = "OR", ylab = "Term", main = "Title", sub = "Note", col = "red", pch = 19, lwd = 3,
  lty = 2, cex = 2, log = "", cex.axis = 0.6, bty = "o"
)
for (name in names(usual)) stopifnot(!identical(do.call(picture, usual[name]), picture()))
stopifnot(identical(picture(), picture()))
