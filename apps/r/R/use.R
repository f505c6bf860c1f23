# A fit apart from its rows: to share, to judge on other patients, and to plan with.

require_fit <- function(fit) require_that(inherits(fit, "tributary"), "fit", "a fit from tributary() or read_result()")

require_path <- function(path, name) require_that(is.character(path) && length(path) == 1, name, "the path of a file")

drop_rows <- function(fit, ...) {
  no_more(...)
  require_fit(fit)
  plan <- structure(fit$plan[c("model", "formula")], clock = attr(fit$plan, "clock"))
  plan$variables <- fit$plan$variables
  # The call goes too, since under do.call() it holds the rows themselves.
  structure(list(result = fit$result, text = fit$text, plan = plan, is_rowless = TRUE), class = "tributary")
}

write_result <- function(fit, file, ...) {
  no_more(...)
  require_fit(fit)
  require_path(file, "file")
  local_plain_numbers()
  writeLines(json_of(fit$result), file, useBytes = TRUE)
  invisible(fit)
}

read_result <- function(file, ...) {
  no_more(...)
  require_path(file, "file")
  local_plain_numbers()
  result <- tryCatch(jsonlite::parse_json(paste(read_lines(file), collapse = "\n")), condition = function(problem) {
    refuse("invalid-result", file, " cannot be read as JSON: ", conditionMessage(problem))
  })
  if (!is.list(result) || !identical(result$format, "tributary-result") || !identical(result$version, 1L)) {
    refuse("invalid-result", file, " is not a result as `tributary fit --json` prints it, or needs a later release.")
  }
  coded <- result$predictor$coding$variables
  variables <- stats::setNames(lapply(coded, function(one) list(levels = unlist(one$levels))), table_of(coded, "name")$name)
  drop_rows(structure(list(result = result, plan = c(result[c("model", "formula")], list(variables = variables))), class = "tributary"))
}

# A flag without a value is given as "".
flags_of <- function(options) paste0("--", names(options), ifelse(nzchar(options), "=", ""), options, recycle0 = TRUE)

# Runs a command on the result and some patients' rows, on this machine alone. `columns` are wanted beside the covariates.
apply_result <- function(command, fit, rows, options, columns = character()) {
  mask <- Sys.umask()
  with_private_folder(function(folder) {
    result <- file.path(folder, "result.json")
    writeLines(json_of(fit$result), result, useBytes = TRUE)
    file <- write_rows(rows, c(covariates_of(fit$plan$formula), columns), file.path(folder, "newdata.csv"), fit$plan)
    reading <- stats::setNames(paste0(names(file$read), "=", file$read), rep("read", length(file$read)))
    Sys.umask(mask)
    jsonlite::parse_json(run_command(c(command, result, file$data, "--json", flags_of(c(options, reading))), folder))
  })
}

# A table of some rows' `keys` and `fields`, and then of the same fields in each of their `parts`.
wide_table <- function(rows, keys, fields, parts) {
  table <- Filter(function(column) !all(is.na(column)), table_of(rows, keys))
  of_parts <- sapply(parts, simplify = FALSE, function(part) table_of(lapply(rows, `[[`, part), fields))
  do.call(cbind, c(list(table, table_of(rows, fields)), of_parts))
}

evaluate_model <- function(fit, newdata, time = NULL, weights = NULL, cluster = NULL, subset = NULL, study = NULL, report = NULL, ...) {
  no_more(...)
  require_fit(fit)
  require_that(is.data.frame(newdata), "newdata", "a data frame")
  if (!is.null(study)) site_of(fit, study)
  if (!is.null(report)) require_path(report, "report")
  scope <- new_scope(newdata)
  design <- lapply(list(weights = substitute(weights), cluster = substitute(cluster)), formula_from, parent.frame(), scope$columns)
  condition <- formula_from(substitute(subset), parent.frame(), scope$columns)
  local_plain_numbers()
  design <- unlist(sampling_in(given(design), scope))
  condition <- subset_in(condition, scope)
  times <- if (!is.null(time)) stats::setNames(sprintf("%.17g", times_of(time, fit$plan)), rep("time", length(time)))
  options <- c(times, design, subset = condition, study = study, report = if (!is.null(report)) absolute_path(report))
  columns <- c(variables_in(c(text_of(outcome_of(fit$plan$formula)), condition)), design, intersect(unlist(fit$result$sampling), names(newdata)))
  answer <- apply_result("evaluate", fit, scope$rows, options, columns)
  pass_on(answer$warnings)
  limits <- c("estimate", "lower", "upper")
  structure(wide_table(answer$measures, c("measure", "time", "atLeast"), limits, c("internal", "difference")), result = answer)
}

forecast_gain <- function(fit, studies, nu = NULL, ...) {
  no_more(...)
  require_fit(fit)
  plan <- fit$plan
  require_that(is.data.frame(plan$data) || is.character(plan$data) && is.null(fit$remote), "fit", "one that holds its internal rows")
  require_that(is.null(nu) || is.numeric(nu), "nu", "numbers of patients")
  studies <- named_studies(studies)
  local_plain_numbers()
  plan <- with_studies(plan, studies, fit$variables, if (is.data.frame(plan$data)) names(plan$data))
  answer <- with_private_folder(function(folder) {
    path <- file.path(folder, "plan.json")
    writeLines(plan_json(with_files(plan, folder)), path, useBytes = TRUE)
    jsonlite::parse_json(run_command(c("forecast", path, "--json", sprintf("--nu=%.17g", as.double(nu))), folder))
  })
  pass_on(answer$warnings)
  do.call(rbind, lapply(c(answer$terms, answer$effects), function(row) {
    gains <- table_of(c(list(c(row$fixed, size = Inf)), row$differing), c("size", "se", "gain"))
    data.frame(term = c(row$term, row$name), nu = gains$size, internal.se = row$internalSe, gains[-1])
  }))
}
