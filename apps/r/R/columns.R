# A data frame as a file, with whatever R knows of its columns and a file would lose.

numbers_of <- function(values) {
  # Without its package, an integer64 would be read as the double that has the same bits.
  if (inherits(values, "integer64") && !requireNamespace("bit64", quietly = TRUE)) {
    refuse("invalid-column", "A column is of class integer64. Install the package bit64.")
  }
  as.double(values)
}

is_text <- function(values) is.factor(values) || is.character(values)

# addNA() makes a level of the missing values, which R's models then keep.
labels_of <- function(values) {
  labels <- enc2utf8(as.character(values))
  replace(labels, is.na(labels) & !is.na(values), if ("NA" %in% labels) "<NA>" else "NA")
}

levels_in <- function(values) {
  if (is.factor(values)) labels_of(sort(unique(values))) else levels(factor(labels_of(values), exclude = NA))
}

looks_missing <- function(labels) {
  grepl("^(|\\.|#?n/?a|<na>|nan|null|#null!|\\\\n|\\.[a-z_])$", tolower(trimws(labels))) & !is.na(labels)
}

# Whether a reader of files, which forgives case and spacing, would keep these labels and keep them apart.
are_plain <- function(labels) !any(looks_missing(labels)) && !anyDuplicated(tolower(gsub("\\s+", " ", trimws(labels))))

# A time is written as its own clock shows it, so that it falls on its own day. Only those that are taken from one
# another are written as instants, since clocks change. A duration has the units of the internal rows.
clock_of <- function(rows, plan) {
  expressions <- c(all_expressions(plan), plan$subset)
  times <- names(Filter(function(values) inherits(values, "POSIXt"), rows))
  is_between_times <- function(node) {
    callee(node) %in% c("-", "difftime") && length(node) > 2 && all(vapply(node[2:3], deparse1, "") %in% times)
  }
  instants <- character()
  elsewhere <- variables_in(expressions, function(node) {
    if (is_between_times(node)) instants <<- union(instants, variables_in(node))
    is_between_times(node)
  })
  for (name in intersect(instants, elsewhere)) {
    if (!identical(time_cells(rows[[name]], TRUE), time_cells(rows[[name]], FALSE))) {
      refuse(
        "time-zone", "The column ", name, " has a time zone, and is used both in a difference and by its clock. ",
        "Make the difference a column of its own.",
        details = list(variable = name)
      )
    }
  }
  stop <- outcome_parts(plan$formula)$stop
  follow_up <- tryCatch(eval(stop, utils::head(rows), baseenv()), error = function(error) NULL)
  list(
    instants = instants, units = lapply(Filter(function(values) inherits(values, "difftime"), rows), units),
    follow_up = if (inherits(follow_up, "difftime")) if (is.name(stop)) units(follow_up) else if (callee(stop) == "-") "days"
  )
}

time_cells <- function(values, is_instant) {
  if (is_instant) values <- as.POSIXlt(as.POSIXct(values), tz = "UTC")
  format(values, "%Y-%m-%dT%H:%M:%OS3Z")
}

# A column as numbers, truths or text.
plain_values <- function(values, name, clock = NULL) {
  if (is.list(values) && !inherits(values, "POSIXlt") || NCOL(values) > 1 || is.complex(values) || is.raw(values)) {
    refuse(
      "invalid-column", "The column ", name, " must hold one number, label or date for each row. Give each value its own column.",
      details = list(variable = name)
    )
  }
  if (inherits(values, "Date")) return(format(values, "%Y-%m-%d"))
  if (inherits(values, "POSIXt")) return(time_cells(values, name %in% clock$instants))
  if (is_text(values)) return(labels_of(values))
  if (is.logical(values)) return(as.vector(values))
  if (inherits(values, "difftime") && !is.null(clock$units[[name]])) units(values) <- clock$units[[name]]
  numbers_of(values)
}

cells_of <- function(values, name, clock) {
  plain <- suppressWarnings(plain_values(values, name, clock))
  cells <- if (is.double(plain) && !inherits(values, "integer64")) sprintf("%.17g", plain) else as.character(if (is.double(plain)) values else plain)
  replace(cells, is.na(values), NA)
}

# The labels of a column that only groups rows mean nothing, so they may be replaced. Any other must be a known level.
kept_labels <- function(cells, name, declared, is_group) {
  labels <- setdiff(cells, c(NA, declared$missing))
  if (is_group && is.null(declared$levels)) return(if (are_plain(labels)) cells else ifelse(cells %in% labels, paste("group", match(cells, labels)), NA))
  lost <- setdiff(labels[looks_missing(labels)], declared$levels)
  if (length(lost) == 0) return(cells)
  refuse(
    "ambiguous-label", "The column ", name, " has the label \"", lost[1], "\", which is no level of the analysis and ",
    "would be taken as missing. Make it NA, or give it another name.",
    details = list(variable = name)
  )
}

write_rows <- function(rows, used, path, plan, groups = character()) {
  # With a column missing, the command can suggest another only if it sees the names.
  columns <- lapply(names(rows), function(name) {
    if (!name %in% used) return(rep(NA, nrow(rows)))
    cells <- cells_of(rows[[name]], name, attr(plan, "clock"))
    if (is_text(rows[[name]])) kept_labels(cells, name, plan$variables[[name]], name %in% groups) else cells
  })
  keep <- names(rows) %in% used | !all(used %in% names(rows))
  quote <- function(cells) ifelse(is.na(cells), "\"\"", paste0("\"", gsub("\"", "\"\"", cells, fixed = TRUE), "\""))
  header <- paste(quote(enc2utf8(names(rows)[keep])), collapse = ",")
  writeLines(c(header, do.call(paste, c(lapply(columns[keep], quote), sep = ","))), path, useBytes = TRUE)
  list(data = path, read = list(delimiter = ",", decimal = ".", encoding = "utf-8"))
}
