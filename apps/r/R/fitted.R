# A model fitted in R as a study's typed figures.

model_of <- function(fit) {
  if (inherits(fit, "coxph") && !inherits(fit, c("coxph.penal", "clogit"))) return("cox")
  if (inherits(fit, "crr")) return("fine-gray")
  if (class(fit)[1] == "polr" && fit$method == "logistic") return("ordinal")
  if (class(fit)[1] == "lm") return("linear")
  model <- if (class(fit)[1] %in% c("glm", "svyglm")) model_of_family(fit$family) else NA
  if (!is.na(model)) return(model)
  refuse(
    "unsupported-model",
    "A fitted study must come from lm(), coxph(), crr(), polr(), or glm() with the gaussian, binomial or poisson family and its usual link."
  )
}

require_unweighted <- function(weights) {
  if (all(weights == 1)) return()
  refuse(
    "weighted-model", "The fitted model has weights, which could be counts or sampling weights. ",
    "Give its rows as `data`, with `sampling`, or fit it with the survey package."
  )
}

# Each of these gives the sandwich `covariance`, and says which coefficients are `unbounded`. The sandwich of a
# coefficient that is on its way to infinity is tiny, so such a figure would outweigh all others.

# The fit's own decomposition holds its rows, so nothing is read from a data frame that may have changed.
spread_of_regression <- function(fit) {
  if (is.null(fit$qr)) refuse("model-without-data", "The fitted model has no `qr`. Fit it again with `qr = TRUE`.")
  is_survey <- inherits(fit, "svyglm")
  if (!is_survey) require_unweighted(if (inherits(fit, "glm")) fit$prior.weights else fit$weights)
  weights <- if (is.null(fit$weights)) rep(1, length(fit$residuals)) else fit$weights
  root <- sqrt(weights[weights > 0])
  rows <- qr.X(fit$qr)
  pull <- rows %*% chol2inv(qr.R(fit$qr))
  influence <- pull * (root * fit$residuals[weights > 0])
  # At a true maximum, one more step of Newton's method moves no linear predictor.
  step <- abs(colSums(influence)) * apply(abs(rows / root), 2, max)
  is_alone <- rowSums(pull * rows) > 1 - 1e-8
  list(
    covariance = if (is_survey) vcov(fit) else crossprod(influence), unbounded = inherits(fit, "glm") & step > 0.3,
    lone = colSums(pull[is_alone, , drop = FALSE]^2) > 1e-6 * colSums(pull^2)
  )
}

spread_of_cox <- function(fit) {
  if (!inherits(fit, "svycoxph")) require_unweighted(fit$weights)
  naive <- if (is.null(fit$naive.var)) fit$inv.info else fit$naive.var
  covariance <- if (is.null(naive)) crossprod(influence_of_cox(fit)) else fit$var
  list(covariance = covariance, unbounded = diag(if (is.null(naive)) fit$var else naive) > 1000 * diag(covariance))
}

# Its variance rests on the model being right, which a reduced one is not. With none, the other rows supply the sandwich.
spread_of_ordinal <- function(fit) {
  if (is.null(fit$model)) refuse("model-without-data", "The fitted model has no rows. Fit it again with `model = TRUE`.")
  require_unweighted(stats::model.weights(fit$model))
  columns <- stats::model.matrix(fit$terms, fit$model)[, names(coef(fit)), drop = FALSE]
  is_indicator <- apply(columns, 2, function(column) all(column %in% 0:1))
  list(unbounded = is_indicator & abs(coef(fit)) > 10)
}

# A multi-state fit has a model for each transition. This is the first one's, as a fit of its own.
first_transition <- function(fit) {
  at <- fit$cmap[, 1]
  is_own <- all(startsWith(colnames(fit$cmap), "1:")) && !any(at[at > 0] %in% fit$cmap[, -1]) && all(at > 0)
  if (!is_own) refuse("unsupported-model", "A multi-state model must have one formula, and transitions from its first state alone.")
  if (is.null(fit$naive.var)) refuse("model-without-data", "Fit the multi-state model again with `robust = TRUE`.")
  fit$coefficients <- stats::setNames(fit$coefficients[at], rownames(fit$cmap))
  fit[c("var", "naive.var")] <- lapply(fit[c("var", "naive.var")], function(matrix) matrix[at, at, drop = FALSE])
  fit$event <- fit$states[as.integer(sub(".*:", "", colnames(fit$cmap)[1]))]
  `class<-`(fit, "coxph")
}

figures_of_crr <- function(fit, terms) {
  if (!is.null(c(fit$call$cov2, fit$call$cengroup))) refuse("unsupported-model", "A crr() fit must have no `cov2` and no `cengroup`.")
  if (!is.null(fit$call$subset)) refuse("fitted-subset", "Give crr() the rows that are wanted in place of `subset`, and study() their `subgroup`.")
  if (!isTRUE(fit$converged) || !all(is.finite(fit$var))) refuse("unusable-model", "The crr() fit did not converge, or has no variance.")
  if (is.null(terms)) terms <- names(fit$coef)
  at <- positions_of(terms, names(fit$coef))
  require_estimates(terms, (diag(fit$invinf) > 1000 * diag(fit$var))[at], "separated-model", SEPARATED)
  covariance <- unname(fit$var[at, at, drop = FALSE])
  list(
    n = fit$n, model = list(terms = terms, estimates = fit$coef[at], covariance = (covariance + t(covariance)) / 2),
    about = list(model = "fine-gray", columns = names(fit$coef), failcode = if (is.null(fit$call$failcode)) 1 else fit$call$failcode)
  )
}

# A crr() fit has only the names of its columns. Its formula is those of the plan's terms that have exactly such columns.
with_fitted_terms <- function(study, plan) {
  columns <- attr(study, "fitted")$columns
  if (is.null(columns)) return(study)
  model <- study$models[[1]]
  found <- character()
  for (label in labels(stats::terms(stats::as.formula(c(model$formula, plan$formula)[1])))) {
    levels <- plan$variables[[label]]$levels
    absent <- levels[!paste0(label, levels) %in% columns]
    if (length(absent) == 1 && length(levels) > 1) model$reference[[label]] <- absent
    if (length(absent) == 1 && length(levels) > 1 || label %in% columns) found <- c(found, label)
    columns <- setdiff(columns, c(label, if (label %in% found) paste0(label, levels)))
  }
  if (is.null(model$formula) && length(columns) > 0) {
    refuse(
      "unknown-term", "Study \"", study$name, "\" has the columns ", toString(columns), ", which are no whole terms of the formula. ",
      "Name them as model.matrix() does, and give study() the fit's formula as `models`."
    )
  }
  if (is.null(model$formula)) model$formula <- paste(text_of(outcome_of(plan$formula)), "~", paste(found, collapse = " + "))
  study$models[[1]] <- model
  study
}

# coxph() keeps no rows, and survival finds them again by name. They must still be the ones that gave the fit.
influence_of_cox <- function(fit) {
  influence <- tryCatch(
    {
      influence <- stats::na.omit(as.matrix(stats::residuals(fit, type = "dfbeta")))
      again <- drop(stats::model.matrix(fit) %*% coef(fit)) + if (is.null(fit$offset)) 0 else fit$offset
      is_same <- length(again) == fit$n && diff(range(again - fit$linear.predictors)) < 1e-6
      if (is_same && all(abs(colSums(influence)) < 0.01 * sqrt(diag(fit$var)))) influence
    },
    error = function(error) NULL, warning = function(warning) NULL
  )
  if (!is.null(influence)) return(influence)
  refuse("model-without-data", "The Cox model's rows cannot be found, or have changed since. Fit it again with `robust = TRUE`.")
}

# The formula with the knots and centres that the fit took from its rows written out, and its terms named to match.
written_out <- function(fit, terms) {
  formula <- text_of(stats::formula(fit$terms))
  terms <- gsub("\\b(survival|splines|stats|base)::", "", terms)
  for (k in seq_along(attr(fit$terms, "predvars"))[-1]) {
    fixed <- attr(fit$terms, "predvars")[[k]]
    if (!callee(fixed) %in% c("ns", "scale")) next
    settings <- as.list(fixed)[intersect(c("knots", "Boundary.knots", "center", "scale"), names(fixed))]
    if (isTRUE(fixed$intercept) || length(settings) == 0) next
    settings <- lapply(Filter(length, settings), function(value) {
      if (is.language(value)) value else parsed(gsub("\\((-[^()]+)\\)", "\\1", deparse1(constant_of(value))))
    })
    before <- text_of(attr(fit$terms, "variables")[[k]])
    after <- text_of(as.call(c(as.list(fixed)[1:2], settings)))
    formula <- gsub(before, after, formula, fixed = TRUE)
    terms <- gsub(before, after, terms, fixed = TRUE)
  }
  list(formula = formula, terms = terms)
}

figures_of <- function(fit, terms) {
  model <- model_of(fit)
  if (model == "fine-gray") return(figures_of_crr(fit, terms))
  # A fit from a file needs its methods. They take a second to load, so other analyses do without.
  if (inherits(fit, "coxph")) loadNamespace("survival")
  if (inherits(fit, "coxphms")) fit <- first_transition(fit)
  estimates <- coef(fit)
  if (length(estimates) == 0 || anyNA(estimates)) refuse("unusable-model", "The fitted model has no coefficient, or one of NA. Simplify it.")
  other <- names(Filter(function(contrast) !identical(contrast, "contr.treatment"), fit$contrasts))
  if (length(other) > 0) {
    refuse("unsupported-contrasts", "Fit the model with treatment contrasts for ", toString(other), ", as an unordered factor.")
  }
  if (!is.null(fit$call$offset)) refuse("unsupported-model", "Write the model's offset in its formula, as offset(...).")
  if (is.null(terms)) terms <- setdiff(names(estimates), "(Intercept)")
  at <- positions_of(terms, names(estimates))

  spread <- switch(model, cox = spread_of_cox, ordinal = spread_of_ordinal, spread_of_regression)(fit)
  require_estimates(terms, spread$unbounded[at], "separated-model", SEPARATED)
  require_estimates(terms, spread$lone[at], "unusable-model", "rests on one row, so its standard error cannot be estimated")
  if (isFALSE(fit[["converged"]]) || isTRUE(fit[["convergence"]] != 0)) refuse("unusable-model", "The fitted model did not converge. Simplify it.")
  covariance <- if (!is.null(spread$covariance)) unname(as.matrix(spread$covariance)[at, at, drop = FALSE])
  factors <- fit$xlevels[!grepl("^(survival::)?strata\\(", names(fit$xlevels))]
  written <- written_out(fit, terms)
  deaths <- if (model == "cox" && !is.null(fit$y)) fit$y[fit$y[, "status"] == 1, ncol(fit$y) - 1]
  list(
    n = if (model == "cox") fit$n else nobs(fit),
    model = given(list(
      formula = written$formula, terms = written$terms, estimates = stats::setNames(estimates[at], written$terms),
      covariance = if (!is.null(covariance)) (covariance + t(covariance)) / 2,
      reference = if (length(factors) > 0) lapply(factors, `[`, 1)
    )),
    about = list(
      model = model, event = if (model == "logistic") event_of(fit) else fit[["event"]], levels = fit[["lev"]],
      ties = if (anyDuplicated(deaths)) fit$method,
      subset = text_of(if (is.language(fit$call$subset)) fit$call$subset), filter = filter_of(c(fit$survey.design$call, fit$call$data)[[1]])
    )
  )
}

SEPARATED <- "is infinite, as the outcome is separated: a group has no events, or only events"

require_estimates <- function(terms, fails, code, reason) {
  if (!any(fails)) return()
  refuse(
    code, "In the fitted model, the coefficient of ", toString(terms[fails]), " ", reason,
    ". Merge levels, or report only the other coefficients with `terms`."
  )
}

# The labels that count as the event, if the outcome is a factor.
event_of <- function(fit) {
  if (!attr(fit$terms, "dataClasses")[[1]] %in% c("factor", "ordered")) return(NULL)
  if (is.null(fit$model)) refuse("model-without-data", "The fitted model does not show which level is its event. Fit it again with `model = TRUE`.")
  levels(fit$model[[1]])[-1]
}

# The condition in `data = subset(rows, condition)` or `rows[condition, ]`, or in the subset of a survey's design.
filter_of <- function(data) {
  if (!callee(data) %in% c("subset", "[", "filter", "dplyr::filter") || length(data) < 3 || !is.call(data[[3]])) return(NULL)
  gsub(paste0(text_of(data[[2]])[1], "$"), "", text_of(data[[3]]), fixed = TRUE)
}
