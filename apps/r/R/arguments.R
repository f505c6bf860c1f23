# No argument is ever dropped. Each function hands its `...` to no_more(), which tests/arguments.R holds it to.

REMEDIES <- c(
  offset = "Write it in the formula, as offset(...).",
  na.action = "Rows with a missing value are left out, and counted.",
  contrasts = "Factors have treatment contrasts. Choose the reference with relevel().",
  robust = "Give `variance = \"robust\"`.",
  cluster = "Give `sampling = list(cluster = ~ id)`.",
  failcode = "Give `variables = list(STATUS = list(event = ...))`.",
  times = "Give `time`."
)

# It names the arguments without evaluating them, since one may be written in a data frame's columns.
no_more <- function(...) {
  if (...length() == 0) return(invisible())
  extra <- as.list(substitute(list(...)))[-1]
  refuse_arguments(extra, setdiff(names(formals(sys.function(sys.parent()))), "..."))
}

refuse_arguments <- function(extra, known) {
  names <- if (is.null(names(extra))) character(length(extra)) else names(extra)
  shown <- ifelse(nzchar(names), paste0("`", names, "`"), "without a name")
  refuse(
    "unknown-argument", "There is no argument ", toString(unique(shown)), " here. ",
    paste0(stats::na.omit(REMEDIES[names]), " ", collapse = "", recycle0 = TRUE), "The arguments are ", toString(known), "."
  )
}

# For arguments that mean something only beside another.
none_of <- function(values, reason) {
  names <- names(given(values))
  if (length(names) > 0) refuse("unused-argument", toString(paste0("`", names, "`")), " would have no effect, ", reason, ".")
}

require_that <- function(holds, name, wanted) {
  if (!isTRUE(holds)) refuse("invalid-argument", "`", name, "` must be ", wanted, ".")
}

require_flags <- function(...) {
  flags <- list(...)
  for (name in names(flags)) require_that(isTRUE(flags[[name]]) || isFALSE(flags[[name]]), name, "TRUE or FALSE")
}

# The quantile for a two-sided interval: Student's where imputation gives degrees of freedom, and otherwise the normal.
quantile_of <- function(level, name = "level", df = NULL) {
  require_that(is.numeric(level) && length(level) == 1 && level > 0 && level < 1, name, "a number between 0 and 1, such as 0.95")
  stats::qt((1 + level) / 2, if (is.null(df)) Inf else ifelse(is.na(df), Inf, df))
}

one_of <- function(value, choices, name) {
  at <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  require_that(!is.na(at), name, paste0(if (length(choices) > 1) "one of ", toString(dQuote(choices, FALSE)), " for this fit"))
  choices[at]
}

has_names <- function(values) !is.null(names(values)) && all(nzchar(names(values)))

given <- function(values) values[!vapply(values, is.null, NA)]

# Numbers are written and read with a point until the calling function ends, whatever the session prints.
local_plain_numbers <- function(frame = parent.frame()) {
  before <- options(OutDec = ".", scipen = 0)
  locale <- Sys.getlocale("LC_NUMERIC")
  Sys.setlocale("LC_NUMERIC", "C")
  restore <- function() {
    options(before)
    suppressWarnings(Sys.setlocale("LC_NUMERIC", locale))
  }
  do.call(on.exit, list(as.call(list(restore)), add = TRUE), envir = frame)
}
