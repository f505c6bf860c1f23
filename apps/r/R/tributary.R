tributary <- function(formula, data = NULL, model = NULL, studies = list(), weighting = NULL, variance = NULL, ties = NULL,
                      sampling = NULL, variables = NULL, predictions = NULL, describe = NULL, sensitivity = NULL,
                      name = NULL, purpose = NULL, read = NULL, version = NULL, report = NULL,
                      url = NULL, token = NULL, dataset = NULL, quorum = NULL, deadline = NULL,
                      family = NULL, subset = NULL, weights = NULL, ...) {
  no_more(...)
  command_path()
  formula <- stats::as.formula(formula, parent.frame())
  if (length(formula) != 3) refuse("invalid-formula", "`formula` needs an outcome, as in y ~ x.")
  scope <- scope_of(data, read)
  studies <- named_studies(studies)
  force(predictions)
  local_plain_numbers()

  plan <- given(list(
    version = version, name = name, purpose = purpose, formula = formula_text(formula, scope, data), read = read,
    ties = ties, variance = variance, weighting = weighting, sensitivity = sensitivity, describe = describe
  ))
  plan <- with_model(plan, model, family)
  weights <- formula_from(substitute(weights), parent.frame(), scope$columns)
  plan$sampling <- sampling_in(with_weights(sampling, weights), scope)
  subset <- formula_from(substitute(subset), parent.frame(), scope$columns)
  plan$subset <- subset_in(subset, scope)
  plan$data <- if (is.null(scope$rows)) data else scope$rows
  plan$studies <- lapply(studies, study_in_plan, plan, scope$columns)
  plan <- with_coding(plan, variables)
  plan$predictions <- predictions_of(predictions, plan)
  plan$warnings <- c(
    if (!is.null(weights)) doubt_of_weights(scope$rows[[c(plan$sampling$weights, "")[1]]]),
    if (!is.null(subset) && is.null(plan$subset) && length(studies) > 0) {
      doubt(
        "internal-subset", "`subset` is no condition on columns, so it picked from the internal rows alone. ",
        "If the other studies must meet it too, write it in the columns of `data`."
      )
    },
    unlist(Map(doubts_of_study, studies, plan$studies, list(plan)), recursive = FALSE)
  )

  remote <- NULL
  if (any(vapply(studies, function(study) !is.null(study$site), NA)) || !is.null(c(url, token, dataset))) {
    if (is.character(data) && !identical(c(dataset, data)[1], data)) none_of(list(data = data), "as `dataset` names other rows")
    if (is.null(dataset) && !is.null(data)) dataset <- if (is.character(data)) data else name_of_data(substitute(data))
    remote <- list(url = url, token = token, dataset = dataset, quorum = quorum, deadline = deadline)
  } else {
    none_of(list(quorum = quorum, deadline = deadline), "as no study names a `site`")
  }
  fit <- compute(plan, remote, report)
  if (!is.null(remote) && is.data.frame(data)) require_same_rows(plan, fit$result, dataset)
  for (warning in fit$result$warnings) caution(warning$code, warning$message, study = warning$study)

  # The token is a secret, so a saved object must not hold it, even in its call.
  call <- match.call()
  call$token <- NULL
  if (!is.null(remote)) remote$token <- NULL
  structure(c(fit, list(call = call, plan = plan, remote = remote)), class = "tributary")
}

# Under do.call(), or with the rows typed into the call, the expression would be the rows themselves.
name_of_data <- function(expression) {
  if (is.name(expression)) return(as.character(expression))
  refuse("needs-dataset", "Give the coordinator's name for the internal data as `dataset`.")
}

scope_of <- function(data, read) {
  require_that(is.null(data) || is.data.frame(data) || is.character(data) && length(data) == 1, "data", "a data frame or the path of a file")
  if (is.data.frame(data)) none_of(list(read = read), "as `data` is no file")
  new_scope(data)
}

formula_text <- function(formula, scope, data = NULL) {
  if ("." %in% all.vars(formula) && is.data.frame(data)) {
    formula <- stats::formula(stats::terms(formula, data = data, simplify = TRUE))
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

with_coding <- function(plan, variables) {
  require_that(length(variables) == 0 || is.list(variables) && all(nzchar(c(names(variables), "")[seq_along(variables)])), "variables", "a list with names")
  has_rows <- is.data.frame(plan$data)
  plan$variables <- utils::modifyList(if (has_rows) coding_of(plan$data, plan) else list(), as.list(variables))
  structure(plan, clock = if (has_rows) clock_of(plan$data, c(all_expressions(plan), plan$subset)))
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
    stop <- outcome_parts(plan$formula)$stop
    follow_up <- tryCatch(eval(stop, utils::head(plan$data), baseenv()), error = function(error) NULL)
    units <- if (is.name(stop)) attr(plan, "clock")$units[[as.character(stop)]] else if (inherits(follow_up, "difftime") && callee(stop) == "-") "days"
    if (is.null(units)) refuse("prediction-time", "`time` is a difftime, but follow-up has no units. Give a number, in those of follow-up.")
    return(as.double(times, units = units))
  }
  if (!is.numeric(times)) refuse("prediction-time", "`time` must be a number, in the units of follow-up.")
  numbers_of(times)
}
