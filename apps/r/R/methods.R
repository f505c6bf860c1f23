# What R's generics give for a result. Every figure is read from it, or is a normal interval around one.

table_of <- function(rows, fields) {
  column <- function(field) unlist(lapply(rows, function(row) if (is.null(row[[field]])) NA else row[[field]]))
  as.data.frame(sapply(fields, column, simplify = FALSE))
}

coefficients_of <- function(object, internal = FALSE) {
  require_flags(internal = internal)
  rows <- object$result$coefficients
  table <- table_of(if (internal) lapply(rows, `[[`, "internal") else rows, c("estimate", "se", "lower", "upper", "p"))
  `rownames<-`(table, table_of(rows, "term")$term)
}

limits_at <- function(table, level, name = "level") {
  margin <- quantile_of(level, name) * table$se
  cbind(table$estimate - margin, table$estimate + margin)
}

# No coefficient is ever aliased, so both values of `complete` ask for the same.
coef.tributary <- function(object, internal = FALSE, complete = TRUE, ...) {
  no_more(...)
  require_flags(complete = complete)
  table <- coefficients_of(object, internal)
  stats::setNames(table$estimate, rownames(table))
}

vcov.tributary <- function(object, internal = FALSE, complete = TRUE, ...) {
  no_more(...)
  terms <- names(coef(object, internal, complete))
  if (internal) refuse("not-in-result", "The result has no covariance for `internal = TRUE`. Fit the model with no studies.")
  matrix(unlist(object$result$covariance), length(terms), byrow = TRUE, dimnames = list(terms, terms))
}

confint.tributary <- function(object, parm, level = 0.95, internal = FALSE, ...) {
  no_more(...)
  table <- coefficients_of(object, internal)
  limits <- limits_at(table, level)
  dimnames(limits) <- list(rownames(table), paste(format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3), "%"))
  if (missing(parm)) return(limits)
  require_that(is.character(parm) || is.numeric(parm) && all(abs(parm) <= nrow(limits)), "parm", "names or positions of coefficients")
  limits[if (is.character(parm)) positions_of(parm, rownames(table)) else parm, , drop = FALSE]
}

nobs.tributary <- function(object, use.fallback = FALSE, ...) {
  no_more(...)
  require_flags(use.fallback = use.fallback)
  object$result$n
}

formula.tributary <- function(x, ...) {
  no_more(...)
  stats::as.formula(x$plan$formula, globalenv())
}

# R's default methods would answer these with NULL.
not_in_result <- function(what) {
  function(object, ...) refuse("not-in-result", "An integrated fit has no ", what, ". For each row's prediction, use predict().")
}
residuals.tributary <- not_in_result("residuals")
fitted.tributary <- not_in_result("fitted values")
deviance.tributary <- not_in_result("deviance")
weights.tributary <- not_in_result("weights")

print_heading <- function(result) {
  counts <- c(paste(result$n, "internal rows"), if (!is.null(result$events)) paste(result$events, "events"))
  if (result$rowsDropped > 0) counts <- c(counts, paste(result$rowsDropped, "dropped for missing values"))
  cat("Tributary, ", result$model, " model: ", result$formula, "\n", toString(counts), "\n", sep = "")
  if (!is.null(result[["event"]])) cat("The event is ", result[["event"]], "\n", sep = "")
  cat("External studies: ", length(result$studies), ", with ", result$weighting, " weighting\n\n", sep = "")
}

print_warnings <- function(result) {
  for (warning in result$warnings) writeLines(c("", strwrap(paste0("Warning [", warning$code, "]: ", warning$message))))
}

require_digits <- function(digits) require_that(is.numeric(digits) && length(digits) == 1 && digits %in% 1:22, "digits", "from 1 to 22")

print.tributary <- function(x, digits = 3, ...) {
  no_more(...)
  require_digits(digits)
  print_heading(x$result)
  both <- cbind(coefficients_of(x, internal = TRUE)[1:2], coefficients_of(x)[1:2])
  print(`colnames<-`(as.matrix(both), c("Internal", "SE", "Integrated", "SE")), digits = digits)
  print_warnings(x$result)
  invisible(x)
}

summary.tributary <- function(object, ...) {
  no_more(...)
  result <- object$result
  efficiency <- table_of(result$coefficients, "relativeEfficiency")[[1]]
  structure(
    list(
      result = result, text = object$text, coefficients = cbind(coefficients_of(object), efficiency),
      internal = coefficients_of(object, internal = TRUE),
      terms = table_of(result$termTests, c("term", "statistic", "df", "p")),
      studies = table_of(result$studies, c("name", "n", "statistic", "df", "p", "weight")),
      compatibility = unlist(result$compatibility)
    ),
    class = "summary.tributary"
  )
}

# The text is the command's own, so nothing that a terminal shows can be missing here.
print.summary.tributary <- function(x, digits = NULL, ...) {
  no_more(...)
  if (!is.null(digits)) require_digits(digits)
  if (is.null(x$text)) print_heading(x$result) else writeLines(x$text)
  if (!is.null(digits) || is.null(x$text)) {
    for (name in names(Filter(function(part) is.data.frame(part) && nrow(part) > 0, x))) {
      cat("\n$", name, "\n", sep = "")
      print(x[[name]], digits = c(digits, 3)[1])
    }
  }
  print_warnings(x$result)
  invisible(x)
}

# mice::pool() gives `effects` and `parametric` to every model.
tidy.tributary <- function(x, conf.int = !missing(conf.level), conf.level = 0.95, exponentiate = FALSE, internal = FALSE,
                           effects = "fixed", parametric = TRUE, ...) {
  no_more(...)
  require_flags(conf.int = conf.int, exponentiate = exponentiate)
  one_of(effects, "fixed", "effects")
  require_that(parametric, "parametric", "TRUE")
  table <- coefficients_of(x, internal)
  limits <- limits_at(table, conf.level, "conf.level")
  scale <- if (exponentiate) exp else identity
  tidied <- data.frame(
    term = rownames(table), estimate = scale(table$estimate), std.error = table$se,
    statistic = table$estimate / table$se, p.value = table$p
  )
  if (conf.int) tidied[c("conf.low", "conf.high")] <- list(scale(limits[, 1]), scale(limits[, 2]))
  tidied
}

glance.tributary <- function(x, ...) {
  no_more(...)
  result <- x$result
  data.frame(
    model = result$model, weighting = result$weighting, nobs = result$n, nevent = c(result$events, NA)[1],
    studies = length(result$studies), statistic = result$compatibility$statistic, df = result$compatibility$df,
    p.value = result$compatibility$p, equivalent.size = c(result$heterogeneity$equivalentSize, NA)[1]
  )
}
