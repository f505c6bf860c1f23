# What R's generics give for a result. Every figure is read from it, or is a normal interval around one.

table_of <- function(rows, fields) {
  column <- function(field) unlist(lapply(rows, function(row) if (is.null(row[[field]])) NA else row[[field]]))
  as.data.frame(sapply(fields, column, simplify = FALSE))
}

coefficients_of <- function(object, internal = FALSE) {
  rows <- object$result$coefficients
  table <- table_of(if (internal) lapply(rows, `[[`, "internal") else rows, c("estimate", "se", "lower", "upper", "p"))
  `rownames<-`(table, table_of(rows, "term")$term)
}

coef.tributary <- function(object, internal = FALSE, ...) {
  table <- coefficients_of(object, internal)
  stats::setNames(table$estimate, rownames(table))
}

vcov.tributary <- function(object, ...) {
  terms <- names(coef(object))
  matrix(unlist(object$result$covariance), length(terms), byrow = TRUE, dimnames = list(terms, terms))
}

confint.tributary <- function(object, parm, level = 0.95, ...) stats::confint.default(object, parm, level)

nobs.tributary <- function(object, ...) object$result$n

RATIOS <- c(logistic = "Odds ratio", poisson = "Rate ratio", cox = "Hazard ratio")

print_heading <- function(result) {
  counts <- c(paste(result$n, "internal rows"), if (!is.null(result$events)) paste(result$events, "events"))
  if (result$rowsDropped > 0) counts <- c(counts, paste(result$rowsDropped, "dropped for missing values"))
  cat("Tributary, ", result$model, " model: ", result$formula, "\n", toString(counts), "\n", sep = "")
  cat("External studies: ", length(result$studies), ", with ", result$weighting, " weighting\n\n", sep = "")
}

print_warnings <- function(result) {
  for (warning in result$warnings) writeLines(c("", strwrap(paste0("Warning [", warning$code, "]: ", warning$message))))
}

print.tributary <- function(x, digits = 3, ...) {
  print_heading(x$result)
  both <- cbind(coefficients_of(x, internal = TRUE)[1:2], coefficients_of(x)[1:2])
  print(`colnames<-`(as.matrix(both), c("Internal", "SE", "Integrated", "SE")), digits = digits)
  print_warnings(x$result)
  invisible(x)
}

summary.tributary <- function(object, ...) {
  result <- object$result
  efficiency <- table_of(result$coefficients, "relativeEfficiency")[[1]]
  structure(
    list(
      result = result, coefficients = cbind(coefficients_of(object), efficiency),
      internal = coefficients_of(object, internal = TRUE),
      terms = table_of(result$termTests, c("term", "statistic", "df", "p")),
      studies = table_of(result$studies, c("name", "n", "statistic", "df", "p", "weight")),
      compatibility = unlist(result$compatibility)
    ),
    class = "summary.tributary"
  )
}

print.summary.tributary <- function(x, digits = 3, ...) {
  section <- function(title, table, ...) {
    if (nrow(table) == 0) return()
    if (!is.null(table$p)) table$p <- format.pval(table$p, digits = 2, eps = 0.001)
    cat(title, ":\n", sep = "")
    print(table, digits = digits, ...)
    cat("\n")
  }
  print_heading(x$result)
  section("Integrated coefficients", x$coefficients)
  if (x$result$model %in% names(RATIOS)) {
    limits <- c("estimate", "lower", "upper")
    both <- exp(cbind(x$internal[limits], x$coefficients[limits]))
    names(both)[c(1, 4)] <- c("internal", "integrated")
    section(paste0(RATIOS[[x$result$model]], "s, with 95% limits"), both[rownames(both) != "(Intercept)", ])
  } else {
    section("Internal coefficients", x$internal)
  }
  section("Tests of whole terms", x$terms, row.names = FALSE)
  section("Agreement of each study with the internal rows", x$studies, row.names = FALSE)
  test <- x$result$compatibility
  if (test$df > 0) cat(sprintf("All together: chi-square %.2f on %d df, p = %.2g\n", test$statistic, test$df, test$p))
  print_warnings(x$result)
  invisible(x)
}

plot.tributary <- function(x, xlab = NULL, ...) {
  is_ratio <- x$result$model %in% names(RATIOS)
  shown <- names(coef(x)) != "(Intercept)" | length(coef(x)) == 1
  named <- table_of(x$result$coefficients, c("term", "label"))[shown, ]
  labels <- ifelse(is.na(named$label), named$term, named$label)
  scale <- if (is_ratio) exp else identity
  fits <- lapply(c(TRUE, FALSE), function(internal) scale(coefficients_of(x, internal)[shown, c("estimate", "lower", "upper")]))
  if (is.null(xlab)) xlab <- paste(if (is_ratio) RATIOS[[x$result$model]] else "Coefficient", "(95% interval)")

  margin <- min(max(graphics::strwidth(labels, "inches")) + 0.4, 0.6 * graphics::par("fin")[1])
  before <- graphics::par(mai = c(0.9, margin, 0.6, 0.3))
  on.exit(graphics::par(before))
  rows <- rev(seq_along(labels))
  graphics::plot(
    range(unlist(fits), scale(0)), c(0.5, length(rows) + 0.5),
    type = "n", log = if (is_ratio) "x" else "", yaxt = "n", xlab = xlab, ylab = "", bty = "n", ...
  )
  graphics::axis(2, rows, labels, las = 1, tick = FALSE)
  graphics::abline(v = scale(0), lty = 3)
  colours <- c("grey45", "#0b5cad")
  shapes <- c(1, 15)
  for (k in 1:2) {
    at <- rows + c(0.14, -0.14)[k]
    graphics::segments(fits[[k]]$lower, at, fits[[k]]$upper, at, col = colours[k], lwd = k)
    graphics::points(fits[[k]]$estimate, at, col = colours[k], pch = shapes[k])
  }
  graphics::legend(
    "bottom", c("Internal", "Integrated"),
    col = colours, pch = shapes, lwd = 1:2, horiz = TRUE, bty = "n", inset = c(0, 1), xpd = TRUE
  )
  invisible(x)
}

tidy.tributary <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, internal = FALSE, ...) {
  table <- coefficients_of(x, internal)
  scale <- if (exponentiate) exp else identity
  tidied <- data.frame(
    term = rownames(table), estimate = scale(table$estimate), std.error = table$se,
    statistic = table$estimate / table$se, p.value = table$p
  )
  margin <- stats::qnorm((1 + conf.level) / 2) * table$se
  if (conf.int) tidied[c("conf.low", "conf.high")] <- list(scale(table$estimate - margin), scale(table$estimate + margin))
  tidied
}

glance.tributary <- function(x, ...) {
  result <- x$result
  data.frame(
    model = result$model, weighting = result$weighting, nobs = result$n, nevent = c(result$events, NA)[1],
    studies = length(result$studies), statistic = result$compatibility$statistic, df = result$compatibility$df,
    p.value = result$compatibility$p, equivalent.size = c(result$heterogeneity$equivalentSize, NA)[1]
  )
}
