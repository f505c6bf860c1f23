# Runs the tributary command, and turns its errors and warnings into R conditions.

condition_of <- function(kind, code, message, ...) {
  structure(
    list(message = message, call = NULL, code = code, ...),
    class = c(paste0("tributary_", c(gsub("-", "_", code), kind)), kind, "condition")
  )
}

refuse <- function(code, ..., details = list()) {
  stop(do.call(condition_of, c(list("error", code, paste0(...)), details)))
}

caution <- function(code, ..., study = NULL) warning(condition_of("warning", code, paste0(...), study = study))

pass_on <- function(warnings) for (warning in warnings) caution(warning$code, warning$message, study = warning$study)

command_path <- function() {
  path <- Sys.which("tributary")
  if (nzchar(path)) return(unname(path))
  refuse(
    "command-not-found",
    "The `tributary` command is not on the path. Install Node.js 20.19 or later, run `npm ci` and then `npm link` ",
    "in a clone of Tributary, and restart R. If the command works in a terminal, add its folder to PATH in ~/.Renviron."
  )
}

# Other users can read a command's arguments, so the token goes in its environment.
with_environment <- function(values, work) {
  before <- Sys.getenv(names(values), unset = NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(before)[is.na(before)])
    if (!all(is.na(before))) do.call(Sys.setenv, as.list(before[!is.na(before)]))
  })
  do.call(Sys.setenv, values)
  work
}

# `work` gets a folder that only this user can read, and that is gone afterwards whatever happens.
with_private_folder <- function(work) {
  folder <- tempfile("tributary")
  dir.create(folder, mode = "0700")
  mask <- Sys.umask("077")
  on.exit({
    Sys.umask(mask)
    unlink(folder, recursive = TRUE)
  })
  work(normalizePath(folder, winslash = "/"))
}

# Messages name files that the user never wrote. A data frame's is named for what the user calls that data frame.
without_folder <- function(text, folder) {
  own <- paste0("\\Q", folder, "/\\E")
  text <- gsub(paste0(own, "(plan|result)\\.json(, line [0-9]+)?(, column [0-9]+)?: "), "", text, perl = TRUE)
  text <- gsub(paste0(own, "(plan|result)\\.json"), "the call", text, perl = TRUE)
  text <- gsub(paste0(own, "((?:new)?data|study-[0-9]+)\\.csv(, row [0-9]+)?(?: \\(line [0-9]+\\))?"), "\\1\\2", text, perl = TRUE)
  gsub("\\b((?:new)?data|study-[0-9]+)\\.csv(, row [0-9]+)(?: \\(line [0-9]+\\))?", "\\1\\2", text, perl = TRUE)
}

read_lines <- function(path) readLines(path, encoding = "UTF-8", warn = FALSE)

# The text that the command prints.
run_command <- function(arguments, folder, connection = list()) {
  out <- file.path(folder, "out")
  err <- file.path(folder, "err")
  settings <- c(list(TRIBUTARY_ERRORS = "json"), TRIBUTARY_URL = connection$url, TRIBUTARY_TOKEN = connection$token)
  status <- with_environment(settings, system2(command_path(), shQuote(arguments), stdout = out, stderr = err))
  if (status == 0) return(without_folder(paste(read_lines(out), collapse = "\n"), folder))

  said <- without_folder(read_lines(err), folder)
  last <- utils::tail(said, 1)
  if (length(last) == 0 || !startsWith(last, "{\"error\":")) {
    refuse("command-failed", "The `tributary` command failed with status ", status, ".\n", paste(said, collapse = "\n"))
  }
  error <- jsonlite::parse_json(last)$error
  refuse(error$code, error$message, details = list(variable = error$variable, problems = error$problems))
}
