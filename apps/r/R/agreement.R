# What must agree between a fitted study and the plan for its figures to mean the same.

# A model that was fitted to some values of the plan's covariates describes that subgroup.
subgroup_of <- function(about, name, plan) {
  conditions <- c(about$subset, about$filter)
  for (condition in conditions) {
    if (any(variables_in(condition, calls_to("is.na", "complete.cases")) %in% variables_in(outcome_of(plan$formula)))) {
      refuse(
        "outcome-subset", "Study \"", name, "\" was fitted to the subset ", condition, ", which depends on the outcome. ",
        "Its coefficients describe no group of patients. Fit it to all rows."
      )
    }
  }
  is_subgroup <- function(condition) {
    names <- variables_in(condition, calls_to("is.na", "complete.cases"))
    length(names) > 0 && all(variables_in(condition) %in% covariates_of(plan$formula))
  }
  conditions <- Filter(is_subgroup, conditions)
  if (length(conditions) > 1) paste0("(", conditions, ")", collapse = " & ") else if (length(conditions) == 1) conditions
}

truth_of <- function(labels) {
  truths <- c(`1` = TRUE, true = TRUE, yes = TRUE, `0` = FALSE, false = FALSE, no = FALSE)
  if (length(labels) == 1) unname(truths[tolower(labels)]) else NA
}

# A fit to numbers or truths, like a plan that declares nothing, takes 1 as the event.
check_event <- function(about, name, plan) {
  status <- outcome_parts(plan$formula)$status
  declared <- plan$variables[[status_name(plan)]]
  if (plan$model == "ordinal" && !is.null(declared$levels) && !identical(about$levels, as.character(declared$levels))) {
    refuse("event-mismatch", "Study \"", name, "\" orders the outcome as ", toString(about$levels), ", and `data` as ", toString(declared$levels), ".")
  }
  if (!is.name(status) || !plan$model %in% c("logistic", "risk-ratio", "cox", "fine-gray")) return(NULL)
  if (!is.null(declared$competing) && is.null(about$event)) return(check_cause(about, name, declared))
  ours <- if (is.null(declared$event)) "1" else as.character(declared$event)
  theirs <- if (is.null(about$event)) "1" else about$event
  values <- if (is.data.frame(plan$data)) plan$data[[as.character(status)]]
  is_one_two <- is.numeric(values) && setequal(stats::na.omit(numbers_of(values)), 1:2)
  # Surv() reads a status of 1 and 2 with 2 as the event.
  if (is_one_two && plan$model == "cox") theirs <- "2"
  agrees <- if (setequal(ours, theirs)) TRUE else truth_of(ours) == truth_of(theirs)
  if (is.null(about$event) && is_one_two && identical(ours, "2")) agrees <- TRUE
  if (!is.null(declared$competing) && !isTRUE(agrees)) agrees <- FALSE
  if (is.na(agrees) && (!is.null(about$event) && !is.null(declared$event) || is_one_two)) agrees <- FALSE
  said <- paste0("Study \"", name, "\" takes \"", toString(theirs), "\" as the event, and `data` takes \"", toString(ours), "\". ")
  if (isFALSE(agrees)) refuse("event-mismatch", said, "Code the outcome alike in both, with its levels in the same order.")
  if (is.na(agrees)) doubt("event-unchecked", said, "If these are not the same event, the result is wrong. Code the outcome alike in both.", study = name)
}

# crr() names its event by a label, or by a code that counts from 0 for censoring.
check_cause <- function(about, name, declared) {
  if (is.null(about$failcode)) return(NULL)
  code <- text_of(about$failcode)
  said <- paste0("Study \"", name, "\" was fitted with failcode = ", code, ", and `data` takes \"", toString(declared$event), "\" as the event. ")
  if (identical(code, as.character(declared$event))) return(NULL)
  if (code %in% c(declared$levels, declared$competing)) refuse("event-mismatch", said, "Model the same event in both.")
  if (identical(code, as.character(match(declared$event, declared$levels) - 1))) return(NULL)
  doubt("event-unchecked", said, "If these are not the same event, the result is wrong. Write `failcode` as that label.", study = name)
}

# Refuses what cannot agree with the plan, and gives doubts of what may not.
check_fitted <- function(about, study, plan) {
  name <- study$name
  if (about$model != c(`risk-ratio` = "poisson", stats::setNames(nm = plan$model))[[plan$model]]) {
    refuse("model-mismatch", "Study \"", name, "\" is a ", about$model, " model, and `model` is not.")
  }
  ties <- c(plan$ties, "breslow")[1]
  subgroup <- c(study$models[[1]]$subgroup, "")[1]
  restricts <- any(variables_in(about$filter, calls_to("is.na", "complete.cases")) %in% covariates_of(plan$formula))
  unmatched <- c(about$subset, if (restricts) about$filter)
  c(
    check_event(about, name, plan),
    if (!is.null(about$ties) && about$ties != ties) {
      doubt(
        "ties-differ", "Study \"", name, "\" has tied event times and was fitted with ties = \"", about$ties,
        "\", but this analysis uses \"", ties, "\". Give both the same `ties`.",
        study = name
      )
    },
    if (length(unmatched) > 0 && !nzchar(subgroup)) {
      doubt(
        "fitted-subset", "Study \"", name, "\" was fitted to the subset ", toString(unmatched), ", and is compared with all ",
        "internal rows. If that picks a kind of patient, give study() the same condition as `subgroup`.",
        study = name
      )
    }
  )
}
