study <- function(fit = NULL, data = NULL, models = NULL, survival = NULL, baseline = NULL, means = NULL,
                  site = NULL, summary = NULL, n = NULL, covariance = NULL, sampling = NULL, overlap = NULL,
                  read = NULL, terms = NULL, name = NULL, subset = NULL, weights = NULL, subgroup = NULL,
                  incidence = NULL, imputation = NULL, ...) {
  no_more(...)
  if ((is.data.frame(fit) && !is_tidy(fit) || inherits(fit, "mids")) && is.null(data)) {
    data <- fit
    fit <- NULL
  }
  scope <- scope_of(data, read, imputation)
  force(fit)
  local_plain_numbers()

  models <- models_of(models)
  about <- NULL
  if (is_tidy(fit)) {
    require_that(length(models) == 1 && !is.null(n), "models", "the formula that a table of estimates comes from, with its size as `n`")
    models[[1]]$estimates <- fit
  } else if (!is.null(fit)) {
    # A crr fit alone keeps no formula.
    if (length(models) > inherits(fit, "crr") || !is.null(c(data, site, summary, n))) {
      refuse("invalid-study", "A fitted model is a whole study. Leave out `data`, `models`, `site`, `summary` and `n`.")
    }
    fitted <- figures_of(fit, terms)
    models <- list(c(fitted$model, unlist(models, recursive = FALSE)))
    terms <- NULL
    n <- fitted$n
    about <- fitted$about
  }
  of_model <- given(list(terms = terms, subgroup = formula_from(substitute(subgroup), parent.frame())))
  for (key in names(of_model)) {
    if (length(models) != 1 || !is.null(models[[1]][[key]])) {
      refuse("invalid-study", "`", key, "` needs one model, with none of its own. Give each of several its own `", key, "`.")
    }
    models[[1]][[key]] <- of_model[[key]]
  }
  if (length(c(survival, incidence)) == 0) none_of(list(baseline = baseline), "as the study has no `survival` or `incidence` rows")
  weights <- formula_from(substitute(weights), parent.frame(), scope$columns)
  sampling <- sampling_in(with_parts(sampling, weights = weights), scope)
  subset <- subset_in(formula_from(substitute(subset), parent.frame(), scope$columns), scope)
  settings <- given(list(
    name = name, data = if (is.null(scope$rows)) data else scope$rows, read = read, site = site,
    summary = if (!is.null(summary)) absolute_path(summary), n = n, models = lapply(models, with_typed_estimates),
    survival = rows_as_lists(survival), incidence = if (!is.null(incidence)) rows_as_lists(incidence), baseline = baseline,
    means = means, covariance = covariance, imputation = scope$imputation,
    sampling = sampling, subset = subset, overlap = if (isTRUE(overlap)) "all" else if (!isFALSE(overlap)) overlap
  ))
  structure(settings, class = "tributary_study", fitted = about, weighted = !is.null(weights))
}

models_of <- function(models) {
  if (inherits(models, "formula") || "formula" %in% names(models)) models <- list(models)
  lapply(unname(models), function(model) {
    if (!is.list(model)) model <- list(formula = model)
    require_that(inherits(model$formula, "formula") || is.character(model$formula), "models", "formulas, or lists that each have a `formula`")
    model
  })
}

rows_as_lists <- function(table) {
  if (!is.data.frame(table)) return(if ("time" %in% names(table)) list(table) else as.list(unname(table)))
  lapply(seq_len(nrow(table)), function(row) {
    Filter(function(value) is.language(value) || !all(is.na(value)), lapply(table[row, , drop = FALSE], function(cell) {
      if (is.list(cell)) cell[[1]] else if (is.factor(cell)) as.character(cell) else drop(cell)
    }))
  })
}

named_studies <- function(studies) {
  if (inherits(studies, "tributary_study")) studies <- list(studies)
  lapply(seq_along(studies), function(k) {
    study <- if (is.data.frame(studies[[k]])) study(data = studies[[k]]) else studies[[k]]
    if (!inherits(study, "tributary_study")) refuse("invalid-study", "Make each of `studies` with study().")
    names <- c(study$name, names(studies)[k], paste("study", k))
    study$name <- names[nzchar(names)][1]
    study
  })
}

# A study's expressions as text. They are about the internal `columns` too, so these say which names are constants.
study_in_plan <- function(study, plan, columns) {
  scope <- new_scope(NULL, c(columns, if (is.data.frame(study$data)) names(study$data)))
  fitted <- attr(study, "fitted")
  study$models <- lapply(study$models, function(model) {
    if (!is.null(model$formula)) {
      formula <- stats::as.formula(model$formula, globalenv())
      if (length(formula) == 2) formula <- stats::as.formula(call("~", outcome_of(plan$formula), formula[[2]]), environment(formula))
      # A variable of a fitted model's environment may have changed since, so it is not looked up.
      text <- if (is.null(fitted)) formula_text(formula, scope, study$data) else text_of(formula)
      model$formula <- c(unmarked(text, plan$model)$formula, text)[1]
    }
    model$subgroup <- if (is.null(model$subgroup)) subgroup_of(fitted, study$name, plan) else resolved_text(model$subgroup, scope)
    model
  })
  for (key in intersect(c("survival", "incidence"), names(study))) {
    study[[key]] <- lapply(study[[key]], function(row) `[[<-`(row, "subgroup", resolved_text(row$subgroup, scope)))
  }
  if (inherits(study$means, "formula")) study$means <- attr(stats::terms(stats::reformulate(resolved_text(study$means, scope, "terms"))), "term.labels")
  study$overlap <- resolved_text(study$overlap, scope)
  unclass(study)
}

doubts_of_study <- function(study, plan) {
  c(
    if (isTRUE(attr(study, "weighted")) && is.data.frame(study$data)) doubt_of_weights(study$data[[c(study$sampling$weights, "")[1]]], study$name),
    if (!is.null(attr(study, "fitted"))) check_fitted(attr(study, "fitted"), study, plan)
  )
}

is_tidy <- function(table) is.data.frame(table) && all(c("term", "estimate") %in% names(table))

# A table from tidy() does not say whether it was exponentiated, but its statistics or its limits show it.
holds_ratios <- function(table) {
  if (any(c(table$estimate, table$conf.low) <= 0, na.rm = TRUE)) return(FALSE)
  statistic <- if (is.null(table$statistic) && !is.null(table$p.value)) -stats::qnorm(table$p.value / 2) else table$statistic
  misfit <- function(scale) {
    estimate <- scale(table$estimate)
    gaps <- if (!is.null(table$conf.low)) {
      (scale(table$conf.low) + scale(table$conf.high) - 2 * estimate) / (scale(table$conf.high) - scale(table$conf.low))
    }
    if (!is.null(statistic) && !is.null(table$std.error)) gaps <- abs(estimate / table$std.error) - abs(statistic)
    sum(abs(gaps[is.finite(gaps)]))
  }
  misfit(log) < misfit(identity)
}

with_typed_estimates <- function(model) {
  if (!is.data.frame(model$estimates)) return(model)
  table <- as.list(model$estimates)
  require_that(is_tidy(model$estimates) && !anyDuplicated(table$term), "estimates", "a table with one `term` and `estimate` to a row")
  if (!is.null(table$robust.se)) table$std.error <- table$robust.se
  known <- c("term", "estimate", "std.error", "robust.se", "statistic", "p.value", "conf.low", "conf.high", "df")
  none_of(table[setdiff(names(table), known)], paste("as a table of estimates has only", toString(known)))
  key <- if (holds_ratios(table)) "ratio" else "estimate"
  terms <- if (is.null(model$terms)) setdiff(table$term, "(Intercept)") else model$terms
  model$terms <- text_of(terms)
  model$estimates <- lapply(stats::setNames(positions_of(terms, table$term), terms), function(row) {
    if (!is.null(table$std.error)) return(list(estimate = if (key == "ratio") log(table$estimate[row]) else table$estimate[row], se = table$std.error[row]))
    limits <- c(table$conf.low[row], table$conf.high[row])
    given(c(stats::setNames(list(table$estimate[row]), key), list(ci = limits, p = if (is.null(limits)) table$p.value[row])))
  })
  model
}

positions_of <- function(terms, all) {
  at <- match(terms, all)
  if (anyNA(at)) refuse("unknown-term", "The model has no ", toString(terms[is.na(at)]), ". It has ", toString(all), ".")
  at
}
