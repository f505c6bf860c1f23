# A plan as the command reads it, and the run that gives its result.

expressions_of <- function(study) {
  means <- if (is.null(names(study$means))) study$means else names(study$means)
  c(
    unlist(lapply(study$models, `[`, c("formula", "subgroup"))), unlist(lapply(c(study$survival, study$incidence), `[[`, "subgroup")),
    unlist(lapply(means, function(mean) if (is.list(mean)) mean$of else mean))
  )
}

# Those that the internal rows must have a value for.
all_expressions <- function(plan) {
  overlaps <- setdiff(unlist(lapply(plan$studies, `[[`, "overlap")), "all")
  unname(c(plan$formula, overlaps, unlist(lapply(plan$studies, expressions_of))))
}

is_complete <- function(study) length(c(study$models, study$survival, study$incidence, study$means)) == 0

# What the rows of the plan itself, or of one of its studies, must have a value for.
needs_of <- function(part, plan) {
  if (!is.null(part$formula) || is_complete(part)) all_expressions(plan) else c(text_of(outcome_of(plan$formula)), expressions_of(part))
}

absolute_path <- function(path) file.path(normalizePath(dirname(path), winslash = "/", mustWork = FALSE), basename(path))

# jsonlite writes a vector of one as a lone value, and these keys always take a list.
with_lists <- function(settings, keys) {
  for (key in intersect(keys, names(settings))) settings[[key]] <- as.list(settings[[key]])
  settings
}

json_of <- function(value) jsonlite::toJSON(value, auto_unbox = TRUE, digits = I(17), json_verbatim = TRUE, null = "null")

plan_json <- function(plan) {
  plan$variables <- if (length(plan$variables) > 0) {
    lapply(plan$variables, with_lists, c("levels", "competing", "missing", "labels"))
  }
  if (is.character(plan$describe)) plan$describe <- as.list(plan$describe)
  plan$studies <- lapply(unname(plan$studies), function(study) {
    study$models <- lapply(study$models, with_lists, c("terms", "estimates", "reference"))
    with_lists(study, "means")
  })
  json_of(plan)
}

# The plan with a path in place of each data frame. A file that the user names stays where it is.
with_files <- function(plan, folder, dataset = NULL) {
  described <- if (isTRUE(plan$describe)) covariates_of(plan$formula) else if (is.character(plan$describe)) plan$describe
  place <- function(part, name) {
    if (is.data.frame(part$data)) {
      expressions <- c(needs_of(part, plan), plan$subset, part$subset, unlist(lapply(part$effects, `[[`, "where")))
      copies <- unlist(part$imputation[c("auxiliary", "column", "id")])
      values <- c(variables_in(expressions, calls_to("strata", "cluster")), copies, intersect(c(described, if (!is.null(copies)) ".id"), names(part$data)))
      used <- c(values, variables_in(expressions), unlist(part$sampling))
      part[c("data", "read")] <- write_rows(part$data, used, file.path(folder, name), plan, setdiff(used, values))
    } else if (is.character(part$data)) {
      part$data <- absolute_path(part$data)
    }
    part
  }
  plan$studies <- Map(place, plan$studies, sprintf("study-%d.csv", seq_along(plan$studies)))
  if (is.null(dataset)) place(plan, "data.csv") else `[[<-`(plan, "data", dataset)
}

# The command's `result`, and its `text` for a terminal.
compute <- function(plan, remote = NULL, report = NULL) {
  # The report is the user's own file, and gets the usual permissions.
  mask <- Sys.umask()
  with_private_folder(function(folder) {
    plan <- with_files(plan, folder, remote$dataset)
    path <- file.path(folder, "plan.json")
    text <- file.path(folder, "result.txt")
    writeLines(plan_json(plan), path, useBytes = TRUE)
    command <- if (is.null(remote)) c("fit", path) else submit(plan, path, remote)
    Sys.umask(mask)
    output <- c("--json", paste0("--text=", text), if (!is.null(report)) paste0("--report=", absolute_path(report)))
    result <- run_command(append(command, output, match("--", command, length(command) + 1) - 1), folder, remote)
    list(result = jsonlite::parse_json(result), text = read_lines(text))
  })
}

# Stores the plan at a coordinator, and gives the command that runs it. Rows never go there: those at hand are
# summarised here, under the default disclosure policy.
submit <- function(plan, path, remote) {
  folder <- dirname(path)
  for (k in which(vapply(plan$studies, function(study) !is.null(study$data), NA))) {
    study <- plan$studies[[k]]
    summary <- run_command(c("summarize", path, paste0("--study=", study$name), paste0("--data=", study$data)), folder)
    study[c("data", "read", "summary")] <- list(NULL, NULL, structure(summary, class = "json"))
    plan$studies[[k]] <- given(study)
  }
  writeLines(plan_json(plan), path, useBytes = TRUE)
  stored <- jsonlite::parse_json(run_command(c("plans", "submit", path, "--json"), folder, remote))
  terms <- unlist(list(`plan-version` = stored$version, quorum = remote$quorum, deadline = remote$deadline))
  c("runs", "start", "--wait", paste0("--", names(terms), "=", terms), "--", stored$name)
}

# A coordinator reads its own copy of the internal data, which nothing else would show to differ from the data frame.
require_same_rows <- function(plan, result, dataset) {
  # Copies that are made there depend on the whole plan, so the complete rows are compared.
  is_stacked <- !is.null(plan$imputation$column)
  there <- if (is.null(plan$imputation) || is_stacked) result else result$imputation$completeCases
  if (is.null(there)) there <- result
  if (!is_stacked) {
    used <- intersect(variables_in(all_expressions(plan)), names(plan$data))
    plan$data <- plan$data[stats::complete.cases(plan$data[used]), , drop = FALSE]
    plan$imputation <- NULL
  }
  plan$variables <- plan$variables[names(plan$variables) %in% variables_in(c(plan$formula, plan$subset))]
  plan[c("studies", "predictions", "effects", "describe", "warnings", "rounds")] <- NULL
  here <- compute(plan)$result
  internal <- function(result) vapply(result$coefficients, function(row) c(row$internal$estimate, row$estimate)[1], 0)
  if (here$n == there$n && isTRUE(all.equal(internal(here), internal(there), tolerance = 1e-6))) return()
  refuse(
    "other-rows", "The coordinator's data set \"", dataset, "\" (", there$n, " complete rows) gives another internal fit ",
    "than `data` (", here$n, "). Name the right one as `dataset`, or give its name as `data` to use it as it is."
  )
}
