tributary <- function(formula, data, model = NULL, studies = list(), weighting = NULL, variance = NULL, ties = NULL,
                      sampling = NULL, variables = NULL, predictions = NULL, describe = NULL, sensitivity = NULL,
                      name = NULL, purpose = NULL, read = NULL, version = NULL, report = NULL,
                      url = NULL, token = NULL, dataset = NULL, quorum = NULL, deadline = NULL) {
  command_path()
  formula <- stats::as.formula(formula)
  if (length(formula) != 3) refuse("invalid-formula", "`formula` needs an outcome, as in y ~ x.")
  if (is.null(model) && startsWith(text_of(formula), "Surv(")) model <- "cox"
  plan <- given(list(
    version = version, name = name, purpose = purpose, model = model, formula = formula_text(formula, formula, data),
    data = data, read = read, ties = ties, variance = variance, weighting = weighting, sensitivity = sensitivity,
    sampling = sampling_of(sampling), describe = describe, predictions = predictions_of(predictions),
    studies = named_studies(studies, formula)
  ))
  coding <- if (is.data.frame(data)) coding_of(data, plan, all_expressions(plan)) else list()
  plan$variables <- utils::modifyList(coding, as.list(variables))
  for (study in plan$studies) if (!is.null(attr(study, "fitted"))) check_fitted(attr(study, "fitted"), study$name, plan)

  has_site <- any(vapply(plan$studies, function(study) !is.null(study$site), NA))
  remote <- if (has_site || !is.null(c(url, token, dataset))) {
    if (is.null(dataset)) dataset <- if (is.character(data)) data else deparse1(substitute(data))
    list(url = url, token = token, dataset = dataset, quorum = quorum, deadline = deadline)
  }
  result <- compute(plan, remote, report)
  if (!is.null(remote) && is.data.frame(data)) require_same_rows(plan, result, dataset)
  for (warning in result$warnings) caution(warning$code, warning$message, study = warning$study)

  # The token is a secret, so a saved object must not hold it, even in its call.
  call <- match.call()
  call$token <- NULL
  if (!is.null(remote)) remote$token <- NULL
  structure(list(result = result, call = call, plan = plan, remote = remote), class = "tributary")
}

formula_text <- function(formula, whole, data = NULL) {
  formula <- stats::as.formula(formula)
  if (length(formula) == 2) formula <- stats::as.formula(call("~", whole[[2]], formula[[2]]))
  if ("." %in% all.vars(formula) && is.data.frame(data)) {
    formula <- stats::formula(stats::terms(formula, data = data, simplify = TRUE))
  }
  text_of(formula)
}

named_studies <- function(studies, formula) {
  if (inherits(studies, "tributary_study")) studies <- list(studies)
  lapply(seq_along(studies), function(k) {
    study <- studies[[k]]
    if (!inherits(study, "tributary_study")) refuse("invalid-study", "Make each of `studies` with study().")
    names <- c(study$name, names(studies)[k], paste("study", k))
    study$name <- names[nzchar(names)][1]
    for (m in seq_along(study$models)) {
      study$models[[m]]$formula <- formula_text(study$models[[m]]$formula, formula, study$data)
    }
    unclass(study)
  })
}

plain_value <- function(value) if (is.numeric(value) || is.logical(value)) as.vector(value) else cells_of(value, "")

predictions_of <- function(patients) {
  if (!is.data.frame(patients)) return(unname(patients))
  names <- if ("name" %in% names(patients)) as.character(patients[["name"]]) else rownames(patients)
  values <- lapply(patients[setdiff(names(patients), c("name", "time"))], plain_value)
  lapply(seq_len(nrow(patients)), function(row) {
    given(list(name = names[row], values = lapply(values, `[[`, row), time = patients[["time"]][row]))
  })
}

compute <- function(plan, remote = NULL, report = NULL) {
  if (!is.null(remote)) plan[c("data", "on_coordinator")] <- list(remote$dataset, TRUE)
  # The report is the user's own file, and gets the usual permissions.
  mask <- Sys.umask()
  with_private_folder(function(folder) {
    plan <- with_files(plan, folder)
    path <- file.path(folder, "plan.json")
    save <- function(plan) writeLines(plan_json(plan), path, useBytes = TRUE)
    save(plan)
    Sys.umask(mask)
    output <- c("--json", if (!is.null(report)) paste0("--report=", absolute_path(report)))
    if (is.null(remote)) return(jsonlite::parse_json(run_command(c("fit", path, output), folder)))

    # Rows never go to a coordinator. Those at hand are summarised here, under the default disclosure policy.
    sent <- plan
    for (k in which(vapply(plan$studies, function(study) !is.null(study$data), NA))) {
      study <- plan$studies[[k]]
      summary <- run_command(c("summarize", path, paste0("--study=", study$name), paste0("--data=", study$data)), folder)
      sent$studies[[k]][c("data", "read", "summary")] <- list(NULL, NULL, structure(summary, class = "json"))
      sent$studies[[k]] <- given(sent$studies[[k]])
    }
    save(sent)
    stored <- jsonlite::parse_json(run_command(c("plans", "submit", path, "--json"), folder, remote))
    terms <- unlist(list(`plan-version` = stored$version, quorum = remote$quorum, deadline = remote$deadline))
    arguments <- c("runs", "start", "--wait", paste0("--", names(terms), "=", terms), output, "--", stored$name)
    jsonlite::parse_json(run_command(arguments, folder, remote))
  })
}

# A coordinator reads its own copy of the internal data, which nothing else would show to differ from the data frame.
require_same_rows <- function(plan, result, dataset) {
  used <- intersect(variables_in(all_expressions(plan)), names(plan$data))
  plan$data <- plan$data[stats::complete.cases(plan$data[used]), , drop = FALSE]
  plan$variables <- plan$variables[names(plan$variables) %in% variables_in(plan$formula)]
  here <- compute(plan[!names(plan) %in% c("studies", "predictions", "describe")])
  internal <- function(result) vapply(result$coefficients, function(row) row$internal$estimate, 0)
  if (here$n == result$n && isTRUE(all.equal(internal(here), internal(result), tolerance = 1e-6))) return()
  refuse(
    "other-rows", "The coordinator's data set \"", dataset, "\" (", result$n, " complete rows) gives another internal fit ",
    "than `data` (", here$n, "). Name the right one as `dataset`, or give its name as `data` to use it as it is."
  )
}
