# A model fitted in R as a study's typed figures, and what must agree with the plan for them to mean the same.

model_of <- function(fit) {
  if (inherits(fit, "coxph") && !inherits(fit, c("coxph.penal", "coxphms", "clogit"))) return("cox")
  if (class(fit)[1] == "lm") return("linear")
  model <- if (class(fit)[1] %in% c("glm", "svyglm")) model_of_family(fit$family) else NA
  if (!is.na(model)) return(model)
  refuse(
    "unsupported-model",
    "A fitted study must come from lm(), coxph(), or glm() with the gaussian, binomial or poisson family and its usual link."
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

# coxph() keeps no rows, and survival finds them again by name. They must still be the ones that gave the fit.
influence_of_cox <- function(fit) {
  influence <- tryCatch(
    {
      influence <- stats::na.omit(as.matrix(stats::residuals(fit, type = "dfbeta")))
      offset <- if (!is.null(attr(fit$terms, "offset"))) stats::model.offset(stats::model.frame(fit)) else 0
      again <- drop(stats::model.matrix(fit) %*% coef(fit)) + offset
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
  estimates <- coef(fit)
  if (length(estimates) == 0 || anyNA(estimates)) refuse("unusable-model", "The fitted model has no coefficient, or one of NA. Simplify it.")
  other <- names(Filter(function(contrast) !identical(contrast, "contr.treatment"), fit$contrasts))
  if (length(other) > 0) {
    refuse("unsupported-contrasts", "Fit the model with treatment contrasts for ", toString(other), ", as an unordered factor.")
  }
  if (!is.null(fit$call$offset)) refuse("unsupported-model", "Write the model's offset in its formula, as offset(...).")
  if (is.null(terms)) terms <- setdiff(names(estimates), "(Intercept)")
  at <- positions_of(terms, names(estimates))

  spread <- if (model == "cox") spread_of_cox(fit) else spread_of_regression(fit)
  require_estimates(terms, spread$unbounded[at], "separated-model", "is infinite, as the outcome is separated: a group has no events, or only events")
  require_estimates(terms, spread$lone[at], "unusable-model", "rests on one row, so its standard error cannot be estimated")
  if (isFALSE(fit$converged)) refuse("unusable-model", "The fitted model did not converge. Simplify it.")
  covariance <- unname(as.matrix(spread$covariance)[at, at, drop = FALSE])
  factors <- fit$xlevels[!grepl("^(survival::)?strata\\(", names(fit$xlevels))]
  written <- written_out(fit, terms)
  deaths <- if (model == "cox" && !is.null(fit$y)) fit$y[fit$y[, "status"] == 1, ncol(fit$y) - 1]
  list(
    n = if (model == "cox") fit$n else nobs(fit),
    model = given(list(
      formula = written$formula, terms = written$terms, estimates = stats::setNames(estimates[at], written$terms),
      covariance = (covariance + t(covariance)) / 2, reference = if (length(factors) > 0) lapply(factors, `[`, 1)
    )),
    about = list(
      model = model, event = if (model == "logistic") event_of(fit), ties = if (anyDuplicated(deaths)) fit$method,
      subset = text_of(if (is.language(fit$call$subset)) fit$call$subset), filter = filter_of(fit$call$data)
    )
  )
}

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

# The condition in `data = subset(rows, condition)` or `rows[condition, ]`.
filter_of <- function(data) {
  if (!callee(data) %in% c("subset", "[", "filter", "dplyr::filter") || length(data) < 3 || !is.call(data[[3]])) return(NULL)
  gsub(paste0(text_of(data[[2]])[1], "$"), "", text_of(data[[3]]), fixed = TRUE)
}

# A model that was fitted to some values of the plan's covariates describes that subgroup.
subgroup_of <- function(about, name, plan) {
  conditions <- c(about$subset, about$filter)
  for (condition in conditions) {
    if (any(variables_in(condition, calls_to("is.na", "complete.cases")) %in% variables_in(outcome_of(plan$formula)))) {
      refuse(
        "outcome-subset", "Study \"", name, "\" was fitted to the subset ", condition, ", which depends on the outcome. ",
        "Its coefficients describe no group of patients. Fit it to all rows."
      )
    }
  }
  is_subgroup <- function(condition) {
    names <- variables_in(condition, calls_to("is.na", "complete.cases"))
    length(names) > 0 && all(variables_in(condition) %in% covariates_of(plan$formula))
  }
  conditions <- Filter(is_subgroup, conditions)
  if (length(conditions) > 1) paste0("(", conditions, ")", collapse = " & ") else if (length(conditions) == 1) conditions
}

truth_of <- function(labels) {
  truths <- c(`1` = TRUE, true = TRUE, yes = TRUE, `0` = FALSE, false = FALSE, no = FALSE)
  if (length(labels) == 1) unname(truths[tolower(labels)]) else NA
}

# A fit to numbers or truths, like a plan that declares nothing, takes 1 as the event.
check_event <- function(about, name, plan) {
  status <- outcome_parts(plan$formula)$status
  if (!is.name(status) || !plan$model %in% c("logistic", "cox")) return(NULL)
  declared <- plan$variables[[as.character(status)]]
  ours <- if (is.null(declared$event)) "1" else as.character(declared$event)
  theirs <- if (is.null(about$event)) "1" else about$event
  values <- if (is.data.frame(plan$data)) plan$data[[as.character(status)]]
  is_one_two <- is.numeric(values) && setequal(stats::na.omit(numbers_of(values)), 1:2)
  # Surv() reads a status of 1 and 2 with 2 as the event.
  if (is_one_two && plan$model == "cox") theirs <- "2"
  agrees <- if (setequal(ours, theirs)) TRUE else truth_of(ours) == truth_of(theirs)
  if (is.null(about$event) && is_one_two && identical(ours, "2")) agrees <- TRUE
  if (is.na(agrees) && (!is.null(about$event) && !is.null(declared$event) || is_one_two)) agrees <- FALSE
  said <- paste0("Study \"", name, "\" takes \"", toString(theirs), "\" as the event, and `data` takes \"", toString(ours), "\". ")
  if (isFALSE(agrees)) refuse("event-mismatch", said, "Code the outcome alike in both, with its levels in the same order.")
  if (is.na(agrees)) doubt("event-unchecked", said, "If these are not the same event, the result is wrong. Code the outcome alike in both.", study = name)
}

# Refuses what cannot agree with the plan, and gives doubts of what may not.
check_fitted <- function(about, study, plan) {
  name <- study$name
  if (!identical(about$model, plan$model)) {
    refuse("model-mismatch", "Study \"", name, "\" is a ", about$model, " model, and `model` is not.")
  }
  ties <- c(plan$ties, "breslow")[1]
  subgroup <- c(study$models[[1]]$subgroup, "")[1]
  restricts <- any(variables_in(about$filter, calls_to("is.na", "complete.cases")) %in% covariates_of(plan$formula))
  unmatched <- c(about$subset, if (restricts) about$filter)
  c(
    check_event(about, name, plan),
    if (!is.null(about$ties) && about$ties != ties) {
      doubt(
        "ties-differ", "Study \"", name, "\" has tied event times and was fitted with ties = \"", about$ties,
        "\", but this analysis uses \"", ties, "\". Give both the same `ties`.",
        study = name
      )
    },
    if (length(unmatched) > 0 && !nzchar(subgroup)) {
      doubt(
        "fitted-subset", "Study \"", name, "\" was fitted to the subset ", toString(unmatched), ", and is compared with all ",
        "internal rows. If that picks a kind of patient, give study() the same condition as `subgroup`.",
        study = name
      )
    }
  )
}
