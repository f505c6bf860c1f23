# A plan's `variables`: what R's classes say of each factor's levels, and of which value is the event.

require_treatment_contrasts <- function(values, name) {
  chosen <- attr(values, "contrasts")
  if (is.null(chosen) && !is.ordered(values)) chosen <- getOption("contrasts")[[1]]
  if (is.null(chosen) || identical(chosen, "contr.treatment")) return()
  refuse(
    "unsupported-contrasts", "The column ", name, " has contrasts of its own, or from options(contrasts). ",
    "Only treatment contrasts can be used. Choose the reference with relevel().",
    details = list(variable = name)
  )
}

# R marks an outcome's kind inside the formula: by factor(), ordered() or type = "mstate". A plan has the bare column,
# and the `levels` that the mark gives, which are NA if they are just the column's values in order.
unmarked <- function(formula, model) {
  formula <- str2lang(formula)
  outcome <- formula[[2]]
  is_survival <- callee(outcome) == "Surv"
  if (!is_survival && model != "ordinal") return(NULL)
  status <- outcome_parts(text_of(formula))$status
  is_multi_state <- is_survival && identical(outcome$type, "mstate")
  mark <- if (callee(status) %in% c("factor", "as.factor", "ordered")) as.list(match.call(factor, status))[-1]
  column <- if (is.null(mark)) status else mark$x
  if (is.null(mark) && !is_multi_state || !is.name(column) || !all(names(mark) %in% c("x", "levels", "labels", "ordered"))) return(NULL)
  if (anyDuplicated(eval(mark$labels, baseenv()))) return(NULL)
  if (is_multi_state) outcome$type <- NULL
  formula[[2]] <- if (is_survival) as.call(lapply(outcome, function(part) if (identical(part, status)) column else part)) else column
  list(formula = text_of(formula), levels = if (is.null(mark$levels)) NA else as.character(eval(mark$levels, baseenv())))
}

with_plain_outcome <- function(plan) {
  plain <- unmarked(plan$formula, plan$model)
  if (is.null(plain)) return(plan)
  plan$formula <- plain$formula
  structure(plan, outcome_levels = plain$levels)
}

# The rows that R's own model would keep, since it drops the levels that only the others have.
rows_in_use <- function(rows, expressions, part, plan) {
  for (condition in unique(c(plan$subset, part$subset))) {
    meets <- tryCatch(eval(str2lang(condition), rows, baseenv()), error = function(error) TRUE)
    if (is.logical(meets)) rows <- rows[meets %in% TRUE, , drop = FALSE]
  }
  needed <- if (is.null(part$imputation)) variables_in(expressions) else variables_in(outcome_of(plan$formula))
  lacking <- lapply(intersect(needed, names(rows)), function(name) is.na(plain_values(rows[[name]], name)))
  rows[!Reduce(`|`, lacking, logical(nrow(rows))), , drop = FALSE]
}

# `part` is the plan itself, or a study.
coding_of <- function(part, expressions, plan) {
  all <- part$data
  rows <- rows_in_use(all, expressions, part, plan)
  modelled <- variables_in(expressions, calls_to("strata", "cluster"))
  coding <- list()
  named <- c(variables_in(c(expressions, plan$subset), calls_to("cluster")), unlist(part$imputation$auxiliary))
  for (name in intersect(named, names(rows))) {
    if (!is_text(rows[[name]])) next
    levels <- levels_in((if (name %in% variables_in(expressions)) rows else all)[[name]])
    if (name %in% modelled || !are_plain(levels)) coding[[name]] <- list(levels = levels)
    if (name %in% intersect(modelled, covariates_of(plan$formula))) require_treatment_contrasts(rows[[name]], name)
  }
  status <- status_name(plan)
  if (status %in% names(rows)) coding[[status]] <- coding_of_status(rows[[status]], coding[[status]], plan)
  coding
}

status_name <- function(plan) {
  status <- outcome_parts(plan$formula)$status
  if (is.name(status)) as.character(status) else ""
}

has_event_times <- function(plan) !is.null(outcome_parts(plan$formula)$stop)

coding_of_status <- function(values, coding, plan) {
  marked <- attr(plan, "outcome_levels")
  if (!is.null(marked)) values <- if (anyNA(marked)) as.factor(values) else factor(values, marked)
  if (is.factor(values) && has_event_times(plan)) return(states_of(labels_of(factor(levels(values), levels(values), exclude = NULL))))
  if (is.factor(values) && plan$model == "ordinal") return(list(levels = if (is.null(marked) || anyNA(marked)) levels_in(values) else marked))
  if (has_event_times(plan) && is.numeric(values) && setequal(numbers_of(values), 1:2)) return(list(event = 2))
  if (is.factor(values) && length(coding$levels) == 2 && !plan$model %in% c("linear", "poisson")) coding$event <- coding$levels[2]
  coding
}

# As in Surv(), the first level is censoring and each other one an event. The first of those is the one that is modelled.
states_of <- function(levels, event = levels[2]) {
  given(list(levels = levels, event = event, competing = if (length(levels) > 2) setdiff(levels[-1], as.character(event))))
}

# Without internal rows, a factor has every level that a study has, in the order in which they first appear.
merged_coding <- function(codings) {
  merged <- list()
  for (coding in codings) {
    for (name in names(coding)) {
      before <- merged[[name]]
      if (!is.null(before$event) && !is.null(coding[[name]]$event) && !identical(before$event, coding[[name]]$event)) {
        refuse("event-mismatch", "The studies take different values of ", name, " as the event. Give its levels the same order in each.")
      }
      merged[[name]] <- utils::modifyList(coding[[name]], as.list(before))
      for (key in c("levels", "competing")) merged[[name]][[key]] <- union(before[[key]], coding[[name]][[key]])
    }
  }
  merged
}

# A study's rows may lack a level that comes first in its factor, so the factors' own order settles it.
in_factor_order <- function(coding, parts) {
  for (name in names(coding)) {
    columns <- Filter(Negate(is.null), lapply(parts, function(part) part$data[[name]]))
    order <- if (all(vapply(columns, is.character, NA))) sort(coding[[name]]$levels) else unlist(lapply(columns, levels))
    coding[[name]]$levels <- coding[[name]]$levels[order(match(coding[[name]]$levels, order))]
  }
  coding
}

with_coding <- function(plan, variables) {
  parts <- Filter(function(part) is.data.frame(part$data), if (is.null(plan$data)) plan$studies else list(plan))
  coding <- merged_coding(lapply(parts, function(part) coding_of(part, needs_of(part, plan), plan)))
  status <- status_name(plan)
  marked <- attr(plan, "outcome_levels")
  if (length(parts) > 1) coding <- utils::modifyList(coding, in_factor_order(coding[is.null(marked) | names(coding) != status], parts))
  if (!is.null(marked) && is.null(coding[[status]])) {
    if (anyNA(marked)) marked <- variables[[status]]$levels
    require_that(!is.null(marked), "variables", paste("a list with the `levels` of", status, "when its rows are in no data frame"))
    coding[[status]] <- if (has_event_times(plan)) states_of(marked) else list(levels = marked)
  }
  if (!is.null(coding[[status]]$competing) && !is.null(variables[[status]]$event)) {
    coding[[status]] <- states_of(coding[[status]]$levels, variables[[status]]$event)
  }
  plan$variables <- utils::modifyList(coding, as.list(variables))
  structure(plan, clock = if (length(parts) > 0) clock_of(parts[[1]]$data, plan))
}
