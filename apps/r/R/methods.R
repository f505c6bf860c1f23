# What R's generics give for a result. Every figure is read from it, or is a normal interval around one.

table_of <- function(rows, fields) {
  column <- function(field) unlist(lapply(rows, function(row) if (is.null(row[[field]])) NA else row[[field]]))
  as.data.frame(sapply(fields, column, simplify = FALSE))
}

# A complete site of a result without central rows.
site_of <- function(object, study) {
  complete <- unlist(object$result$consortium$complete)
  if (is.null(complete)) none_of(list(study = study), "as the fit has internal rows, and so one model")
  require_that(is.character(study) && length(study) == 1 && study %in% complete, "study", paste("a complete site:", toString(complete)))
  Find(function(one) one$name == study, object$result$studies)
}

inference_of <- function(rows, internal, key = "term") {
  require_flags(internal = internal)
  table <- table_of(if (internal) lapply(rows, `[[`, "internal") else rows, c("estimate", "se", "lower", "upper", "p"))
  df <- table_of(if (internal) lapply(rows, `[[`, "internal") else rows, "df")$df
  structure(table, row.names = make.unique(table_of(rows, key)[[key]]), df = df)
}

coefficients_of <- function(object, internal = FALSE, study = NULL) {
  site <- if (!is.null(study)) site_of(object, study)
  inference_of(if (is.null(site)) object$result$coefficients else c(given(list(site$intercept)), site$own), internal)
}

limits_at <- function(table, level, name = "level") {
  margin <- quantile_of(level, name, attr(table, "df")) * table$se
  cbind(table$estimate - margin, table$estimate + margin)
}

# No coefficient is ever aliased, so both values of `complete` ask for the same.
coef.tributary <- function(object, internal = FALSE, complete = TRUE, study = NULL, ...) {
  no_more(...)
  require_flags(complete = complete)
  table <- coefficients_of(object, internal, study)
  stats::setNames(table$estimate, rownames(table))
}

vcov.tributary <- function(object, internal = FALSE, complete = TRUE, ...) {
  no_more(...)
  terms <- names(coef(object, internal, complete))
  source <- if (internal) object$result$predictor$internal else object$result
  if (is.null(source)) refuse("not-in-result", "This result has no covariance for `internal = TRUE`. Fit the model without the other studies.")
  covariance_in(source, terms)
}

# The coefficients come first among a predictor's parameters.
covariance_in <- function(source, terms) {
  whole <- matrix(unlist(source$covariance), length(source$covariance), byrow = TRUE)
  `dimnames<-`(whole[seq_along(terms), seq_along(terms), drop = FALSE], list(terms, terms))
}

confint.tributary <- function(object, parm, level = 0.95, internal = FALSE, study = NULL, new.site = FALSE, ...) {
  no_more(...)
  require_flags(new.site = new.site)
  table <- coefficients_of(object, internal, study)
  if (new.site) {
    table$se <- table_of(lapply(object$result$coefficients, `[[`, "newSite"), "se")$se[seq_along(table$se)]
    require_that(!anyNA(table$se) && !internal && is.null(study), "new.site", "FALSE with `data`, `internal` or `study`")
  }
  limits <- limits_at(table, level)
  dimnames(limits) <- list(rownames(table), paste(format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3), "%"))
  if (missing(parm)) return(limits)
  require_that(is.character(parm) || is.numeric(parm) && all(abs(parm) <= nrow(limits)), "parm", "names or positions of coefficients")
  limits[if (is.character(parm)) positions_of(parm, rownames(table)) else parm, , drop = FALSE]
}

effects.tributary <- function(object, level = 0.95, internal = FALSE, ...) {
  no_more(...)
  rows <- object$result$effects
  if (length(rows) == 0) refuse("not-in-result", "The fit has no effects. Name them in tributary(), as `effects`.")
  table <- inference_of(rows, internal, "name")
  measure <- table_of(rows, "measure")$measure
  margin <- quantile_of(level, df = attr(table, "df")) * table$se
  table$lower <- ifelse(measure == "ratio", table$estimate / exp(margin), table$estimate - margin)
  table$upper <- ifelse(measure == "ratio", table$estimate * exp(margin), table$estimate + margin)
  cbind(measure, table)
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
  rows <- if (is.null(result$consortium)) "internal rows" else paste("rows at", length(result$consortium$complete), "complete sites")
  counts <- c(paste(result$n, rows), if (!is.null(result$events)) paste(result$events, "events"))
  if (!is.null(result$imputation)) counts <- c(counts, paste(result$imputation$copies, "imputed copies"))
  if (result$rowsDropped > 0) counts <- c(counts, paste(result$rowsDropped, "dropped for missing values"))
  cat("Tributary, ", result$model, " model: ", result$formula, "\n", toString(counts), "\n", sep = "")
  if (!is.null(result[["event"]])) cat("The event is ", result[["event"]], "\n", sep = "")
  cat(if (is.null(result$consortium)) "External studies: " else "Studies: ", length(result$studies), ", with ", result$weighting, " weighting\n\n", sep = "")
}

print_warnings <- function(result) {
  for (warning in result$warnings) writeLines(c("", strwrap(paste0("Warning [", warning$code, "]: ", warning$message))))
}

require_digits <- function(digits) require_that(is.numeric(digits) && length(digits) == 1 && digits %in% 1:22, "digits", "from 1 to 22")

print.tributary <- function(x, digits = 3, ...) {
  no_more(...)
  require_digits(digits)
  print_heading(x$result)
  headings <- c(if (is.null(x$result$consortium)) "Internal" else "Complete sites", "SE", "Integrated", "SE")
  both <- cbind(coefficients_of(x, internal = TRUE)[1:2], coefficients_of(x)[1:2])
  print(`colnames<-`(as.matrix(both), headings), digits = digits)
  if (length(x$result$effects) > 0) {
    cat("\n")
    print(effects(x), digits = digits)
  }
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
      thresholds = if (length(result$thresholds) > 0) inference_of(result$thresholds, FALSE),
      competing = if (length(result$competingCoefficients) > 0) inference_of(result$competingCoefficients, FALSE),
      effects = if (length(result$effects) > 0) effects(object),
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
                           effects = "fixed", parametric = TRUE, study = NULL, ...) {
  no_more(...)
  require_flags(conf.int = conf.int, exponentiate = exponentiate)
  one_of(effects, "fixed", "effects")
  require_that(parametric, "parametric", "TRUE")
  table <- coefficients_of(x, internal, study)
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
