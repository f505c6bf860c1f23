tributary <- function(formula, data = NULL, model = NULL, studies = list(), weighting = NULL, variance = NULL, ties = NULL,
                      sampling = NULL, variables = NULL, predictions = NULL, describe = NULL, sensitivity = NULL,
                      name = NULL, purpose = NULL, read = NULL, version = NULL, report = NULL,
                      url = NULL, token = NULL, dataset = NULL, quorum = NULL, deadline = NULL,
                      family = NULL, subset = NULL, weights = NULL, id = NULL, penalty = NULL, effects = NULL,
                      imputation = NULL, rounds = NULL, ...) {
  no_more(...)
  command_path()
  formula <- stats::as.formula(formula, parent.frame())
  if (length(formula) != 3) refuse("invalid-formula", "`formula` needs an outcome, as in y ~ x.")
  studies <- named_studies(studies)
  if (is.null(data) && is.null(dataset) && !any(vapply(studies, is_complete, NA))) data <- rows_around(formula)
  scope <- scope_of(data, read, imputation)
  if (is.null(data)) scope$columns <- columns_of(studies)
  force(predictions)
  force(effects)
  local_plain_numbers()

  plan <- given(list(
    version = version, name = name, purpose = purpose, formula = formula_text(formula, scope), read = read, ties = ties,
    variance = variance, weighting = weighting, sensitivity = sensitivity, describe = describe, penalty = penalty,
    rounds = rounds, imputation = scope$imputation
  ))
  plan <- with_model(plan, model, family)
  weights <- formula_from(substitute(weights), parent.frame(), scope$columns)
  id <- formula_from(substitute(id), parent.frame(), scope$columns)
  plan$sampling <- sampling_in(with_parts(sampling, weights = weights, person = id), scope)
  subset <- formula_from(substitute(subset), parent.frame(), scope$columns)
  plan$subset <- subset_in(subset, scope)
  plan$effects <- effects_in(effects, scope)
  plan$data <- if (is.null(scope$rows)) data else scope$rows
  plan <- with_studies(with_plain_outcome(plan), studies, variables, scope$columns)
  plan$predictions <- predictions_of(predictions, plan)
  plan$effects <- with_times(plan$effects, plan)
  plan$warnings <- c(
    if (!is.null(weights)) doubt_of_weights(scope$rows[[c(plan$sampling$weights, "")[1]]]),
    if (!is.null(subset) && is.null(plan$subset) && length(studies) > 0) {
      doubt(
        "internal-subset", "`subset` is no condition that a site could apply, so it picked from the internal rows alone. ",
        "If the other studies must meet it too, write it as comparisons of the columns of `data`."
      )
    },
    plan$warnings
  )

  remote <- NULL
  if (any(vapply(studies, function(study) !is.null(study$site), NA)) || !is.null(c(url, token, dataset))) {
    if (is.character(data) && !identical(c(dataset, data)[1], data)) none_of(list(data = data), "as `dataset` names other rows")
    if (is.null(dataset) && !is.null(data)) dataset <- if (is.character(data)) data else name_of_data(substitute(data))
    if (is.null(data) && !is.null(dataset)) plan$data <- dataset
    remote <- list(url = url, token = token, dataset = dataset, quorum = quorum, deadline = deadline)
  } else {
    none_of(list(quorum = quorum, deadline = deadline), "as no study names a `site`")
  }
  fit <- compute(plan, remote, report)
  if (!is.null(remote) && is.data.frame(plan$data)) require_same_rows(plan, fit$result, dataset)
  pass_on(fit$result$warnings)

  # The token is a secret, so a saved object must not hold it, even in its call.
  call <- match.call()
  call$token <- NULL
  if (!is.null(remote)) remote$token <- NULL
  structure(c(fit, list(call = call, plan = plan, variables = variables, remote = remote)), class = "tributary")
}

# Under do.call(), or with the rows typed into the call, the expression would be the rows themselves.
name_of_data <- function(expression) {
  if (is.name(expression)) return(as.character(expression))
  refuse("needs-dataset", "Give the coordinator's name for the internal data as `dataset`.")
}

scope_of <- function(data, read, imputation) {
  imputation <- imputation_of(imputation)
  if (inherits(data, "mids")) {
    none_of(list(imputation = imputation), "as `data` holds its copies already")
    data <- mice::complete(data, "long", include = TRUE)
    imputation <- list(column = ".imp", id = ".id")
  }
  is_known <- is.null(data) || is.data.frame(data) || is.character(data) && length(data) == 1
  require_that(is_known, "data", "a data frame, a mids object or the path of a file")
  if (is.data.frame(data)) none_of(list(read = read), "as `data` is no file")
  scope <- new_scope(data)
  scope$imputation <- imputation
  scope
}

imputation_of <- function(imputation) {
  if (is.null(imputation) || isFALSE(imputation)) return(NULL)
  if (isTRUE(imputation) || identical(imputation, list())) return(stats::setNames(list(), character()))
  require_that(is.list(imputation) && has_names(imputation), "imputation", "TRUE, or a list such as list(copies = 40)")
  if (inherits(imputation$auxiliary, "formula")) imputation$auxiliary <- gsub("^`|`$", "", labels(stats::terms(imputation$auxiliary)))
  with_lists(imputation, "auxiliary")
}

# As for lm(), the variables may all be in the formula's environment. They then become columns of this empty frame.
rows_around <- function(formula) {
  outcome <- tryCatch(eval(formula[[2]], environment(formula)), error = function(error) NULL)
  if (is.atomic(outcome) && NROW(outcome) > 1) data.frame(row.names = seq_len(NROW(outcome)))
}

# Without `data`, a name is known to be no column only if all the rows are at hand.
columns_of <- function(studies) {
  frames <- lapply(Filter(function(study) is.null(study[["n"]]), studies), `[[`, "data")
  if (all(vapply(frames, is.data.frame, NA))) unique(unlist(lapply(frames, names)))
}

formula_text <- function(formula, scope, rows = scope$rows) {
  if ("." %in% all.vars(formula) && is.data.frame(rows)) {
    formula <- stats::formula(stats::terms(formula, data = rows[setdiff(names(rows), c(".imp", ".id"))], simplify = TRUE))
  }
  resolved_text(formula, scope, "terms")
}

FAMILIES <- c(`gaussian identity` = "linear", `binomial logit` = "logistic", `poisson log` = "poisson")

model_of_family <- function(family) unname(FAMILIES[paste(sub("^quasi", "", family$family), family$link)])

with_model <- function(plan, model, family) {
  if (is.null(family) && (is.function(model) || inherits(model, "family"))) return(with_model(plan, NULL, model))
  if (!is.null(family)) {
    if (is.character(family)) family <- get0(family[1], asNamespace("stats"), mode = "function", inherits = FALSE)
    if (is.function(family)) family <- tryCatch(family(), error = function(error) NULL)
    implied <- if (inherits(family, "family")) model_of_family(family)
    require_that(!is.na(implied), "family", "gaussian, binomial or poisson, with its usual link. Give any other as `model`")
    require_that(is.null(model) || identical(model, implied), "family", "left out, as `model` names another model")
    model <- implied
    if (startsWith(family$family, "quasi")) {
      require_that(!identical(plan$variance, "model"), "variance", "\"robust\" with a quasi `family`")
      plan$variance <- "robust"
    }
  }
  if (is.null(model) && callee(outcome_of(plan$formula)) == "Surv") model <- "cox"
  if (is.null(model)) refuse("invalid-plan", "Give `model`, such as \"linear\" or \"logistic\", or a `family`.")
  if (!isTRUE(model %in% c("cox", "fine-gray"))) none_of(list(ties = plan$ties), "as the model has no event times")
  c(plan, list(model = model))
}

with_studies <- function(plan, studies, variables, columns) {
  require_that(length(variables) == 0 || is.list(variables) && has_names(variables), "variables", "a list with names")
  plan$studies <- lapply(studies, study_in_plan, plan, columns)
  plan <- with_coding(plan, variables)
  plan$studies <- Map(with_fitted_terms, plan$studies, list(plan))
  plan$studies <- lapply(plan$studies, function(study) {
    for (key in intersect(c("survival", "incidence"), names(study))) study[[key]] <- with_times(study[[key]], plan)
    study
  })
  plan$warnings <- unlist(lapply(plan$studies, doubts_of_study, plan), recursive = FALSE)
  plan
}

effects_in <- function(effects, scope) {
  if (length(effects) == 0) return(NULL)
  if ("compare" %in% names(effects)) effects <- list(effects)
  lapply(seq_along(effects), function(k) {
    effect <- effects[[k]]
    is_effect <- is.list(effect) && is.list(effect$compare) && has_names(effect$compare)
    require_that(is_effect, "effects", "lists such as list(compare = list(treated = c(0, 1)), measure = \"ratio\")")
    names <- c(effect[["name"]], names(effects)[k], paste(c(names(effect$compare), effect$measure), collapse = " "))
    effect$name <- names[nzchar(names)][1]
    effect$compare <- Map(function(values, name) as.list(plain_values(values, name)), effect$compare, names(effect$compare))
    effect$where <- resolved_text(effect$where, new_scope(NULL, scope$columns))
    effect
  })
}

with_times <- function(items, plan) {
  if (length(items) == 0) return(items)
  lapply(items, function(item) {
    if (inherits(item$time, c("difftime", "integer64"))) item$time <- times_of(item$time, plan)
    item
  })
}

# A warning that goes into the plan, and so stays with the result and its report.
doubt <- function(code, ..., study = NULL) list(given(list(code = code, message = paste0(...), study = study)))

doubt_of_weights <- function(weights, study = NULL) {
  if (!is.numeric(weights) || any(numbers_of(weights) %% 1 != 0, na.rm = TRUE) || all(weights == 1, na.rm = TRUE)) return(NULL)
  doubt(
    "whole-weights", "`weights` are taken as sampling weights, with robust standard errors, but all are whole numbers. ",
    "If they count like rows, repeat those rows instead. If not, say so with `sampling = list(weights = ...)`.",
    study = study
  )
}

predictions_of <- function(patients, plan) {
  if (!is.data.frame(patients)) return(unname(patients))
  patients <- as.data.frame(patients)
  own <- setdiff(intersect(c("name", "time"), names(patients)), covariates_of(plan$formula))
  names <- if ("name" %in% own) as.character(patients[["name"]]) else rownames(patients)
  times <- if ("time" %in% own) times_of(patients[["time"]], plan)
  values <- sapply(setdiff(names(patients), own), simplify = FALSE, function(name) {
    plain_values(patients[[name]], name, attr(plan, "clock"))
  })
  lapply(seq_len(nrow(patients)), function(row) {
    given(list(name = names[row], values = lapply(values, `[[`, row), time = times[row]))
  })
}

# Times in the units of follow-up, which are known if that is a difftime or a difference of dates.
times_of <- function(times, plan) {
  if (inherits(times, "difftime")) {
    units <- attr(plan, "clock")$follow_up
    if (is.null(units)) refuse("prediction-time", "`time` is a difftime, but follow-up has no units. Give a number, in those of follow-up.")
    return(as.double(times, units = units))
  }
  if (!is.numeric(times)) refuse("prediction-time", "`time` must be a number, in the units of follow-up.")
  numbers_of(times)
}
