# From R's values to a plan: formulas become text, and data frames become files with their coding declared.

given <- function(values) values[!vapply(values, is.null, NA)]

text_of <- function(expression) {
  if (is.character(expression) || is.null(expression)) return(expression)
  if (inherits(expression, "formula") && length(expression) == 2) expression <- expression[[2]]
  gsub("\\b(survival|splines|stats|base)::", "", deparse1(expression))
}

rows_as_lists <- function(table) {
  if (!is.data.frame(table)) return(unname(table))
  lapply(seq_len(nrow(table)), function(row) {
    Filter(function(value) !all(is.na(value)), lapply(table[row, , drop = FALSE], unlist))
  })
}

# The columns in some expressions, but for those that only appear inside the calls in `outside`.
variables_in <- function(texts, outside = character()) {
  visit <- function(node) {
    if (is.name(node)) return(as.character(node))
    if (is.call(node) && !deparse1(node[[1]]) %in% outside) unlist(lapply(as.list(node)[-1], visit))
  }
  unique(unlist(lapply(texts, function(text) visit(tryCatch(str2lang(text), error = function(error) NULL)))))
}

expressions_of <- function(study) {
  means <- if (is.null(names(study$means))) study$means else names(study$means)
  c(
    unlist(lapply(study$models, `[[`, "formula")), unlist(lapply(study$survival, `[[`, "subgroup")),
    unlist(lapply(means, function(mean) if (is.list(mean)) mean$of else mean))
  )
}

cells_of <- function(values, name) {
  if (is.list(values) && !inherits(values, "POSIXlt") || NCOL(values) > 1) {
    refuse(
      "invalid-column", "The column ", name, " holds several values for each row. Give each its own column.",
      details = list(variable = name)
    )
  }
  cells <- if (inherits(values, "Date")) {
    format(values, "%Y-%m-%d")
  } else if (inherits(values, "POSIXt")) {
    format(as.POSIXct(values), "%Y-%m-%dT%H:%M:%OS3Z", tz = "UTC")
  } else if (is.factor(values) || is.character(values) || is.logical(values)) {
    enc2utf8(as.character(values))
  } else {
    sprintf("%.17g", as.double(values))
  }
  replace(cells, is.na(values), NA)
}

write_rows <- function(rows, used, path) {
  # With a column missing, the command can suggest another only if it sees the names.
  columns <- lapply(names(rows), function(name) if (name %in% used) cells_of(rows[[name]], name) else NA)
  keep <- names(rows) %in% used | !all(used %in% names(rows))
  quote <- function(cells) ifelse(is.na(cells), "\"\"", paste0("\"", gsub("\"", "\"\"", cells, fixed = TRUE), "\""))
  header <- paste(quote(enc2utf8(names(rows)[keep])), collapse = ",")
  writeLines(c(header, do.call(paste, c(lapply(columns[keep], quote), sep = ","))), path, useBytes = TRUE)
  list(data = path, read = list(delimiter = ",", decimal = ".", encoding = "utf-8"))
}

# What R knows of the internal columns and a file would lose: the order of levels, and which value is the event.
coding_of <- function(rows, plan, expressions) {
  used <- intersect(variables_in(expressions), names(rows))
  complete <- stats::complete.cases(rows[used])
  coding <- list()
  for (name in intersect(variables_in(expressions, outside = c("strata", "cluster")), used)) {
    values <- rows[[name]]
    if (is.factor(values) || is.character(values)) coding[[name]] <- list(levels = levels(factor(values[complete])))
  }
  outcome <- str2lang(plan$formula)[[2]]
  if (is.call(outcome) && identical(outcome[[1]], quote(Surv))) {
    status <- deparse1(outcome[[length(outcome)]])
    if (is.numeric(rows[[status]]) && setequal(rows[[status]][complete], 1:2)) coding[[status]] <- list(event = 2)
  } else if (identical(plan$model, "logistic") && is.factor(rows[[deparse1(outcome)]])) {
    levels <- coding[[deparse1(outcome)]]$levels
    if (length(levels) == 2) coding[[deparse1(outcome)]]$event <- levels[2]
  }
  coding
}

# jsonlite writes a vector of one as a lone value, and these keys always take a list.
with_lists <- function(settings, keys) {
  for (key in intersect(keys, names(settings))) settings[[key]] <- as.list(settings[[key]])
  settings
}

plan_json <- function(plan) {
  plan$variables <- if (length(plan$variables) > 0) {
    lapply(plan$variables, with_lists, c("levels", "missing", "labels"))
  }
  if (is.character(plan$describe)) plan$describe <- as.list(plan$describe)
  plan$studies <- lapply(unname(plan$studies), function(study) {
    study$models <- lapply(study$models, with_lists, c("terms", "estimates", "reference"))
    with_lists(study, "means")
  })
  jsonlite::toJSON(plan, auto_unbox = TRUE, digits = I(17), json_verbatim = TRUE)
}

# The plan with a path in place of each data frame. A file that the user names stays where it is.
with_files <- function(plan, folder) {
  place <- function(part, used, name) {
    if (is.data.frame(part$data)) {
      part[c("data", "read")] <- write_rows(part$data, c(used, unlist(part$sampling)), file.path(folder, name))
    } else if (is.character(part$data) && !isTRUE(part$on_coordinator)) {
      part$data <- absolute_path(part$data)
    }
    part$on_coordinator <- NULL
    part
  }
  outcome <- deparse1(str2lang(plan$formula)[[2]])
  plan <- place(plan, variables_in(all_expressions(plan)), "data.csv")
  for (k in seq_along(plan$studies)) {
    study <- plan$studies[[k]]
    plan$studies[[k]] <- place(study, variables_in(c(outcome, expressions_of(study))), paste0("study-", k, ".csv"))
  }
  plan
}

all_expressions <- function(plan) {
  overlaps <- setdiff(unlist(lapply(plan$studies, `[[`, "overlap")), "all")
  c(plan$formula, overlaps, unlist(lapply(plan$studies, expressions_of)))
}

absolute_path <- function(path) file.path(normalizePath(dirname(path), winslash = "/", mustWork = FALSE), basename(path))
