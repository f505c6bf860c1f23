study <- function(fit = NULL, data = NULL, models = NULL, survival = NULL, baseline = NULL, means = NULL,
                  site = NULL, summary = NULL, n = NULL, covariance = NULL, sampling = NULL, overlap = NULL,
                  read = NULL, terms = NULL, name = NULL) {
  if (is.data.frame(fit) && is.null(data)) {
    data <- fit
    fit <- NULL
  }
  if (inherits(models, "formula") || "formula" %in% names(models)) models <- list(models)
  models <- lapply(unname(models), function(model) if (is.list(model)) model else list(formula = model))
  if (!is.null(fit)) {
    if (length(models) > 0 || !is.null(c(data, site, summary, n))) {
      refuse("invalid-study", "A fitted model is a whole study. Leave out `data`, `models`, `site`, `summary` and `n`.")
    }
    fitted <- figures_of(fit, terms)
    models <- list(fitted$model)
    n <- fitted$n
  } else if (!is.null(terms)) {
    if (length(models) != 1) refuse("invalid-study", "`terms` needs one model. Give each of several its own `terms`.")
    models[[1]]$terms <- terms
  }
  if (inherits(means, "formula")) means <- attr(stats::terms(means), "term.labels")
  rows <- lapply(rows_as_lists(survival), function(row) {
    row$subgroup <- text_of(row$subgroup)
    row
  })
  settings <- given(list(
    name = name, data = data, read = read, site = site, summary = if (!is.null(summary)) absolute_path(summary),
    n = n, models = models, survival = rows, baseline = baseline, means = means, covariance = covariance,
    sampling = sampling_of(sampling), overlap = if (isTRUE(overlap)) "all" else text_of(overlap)
  ))
  structure(settings, class = "tributary_study", fitted = if (!is.null(fit)) fitted$about)
}

sampling_of <- function(sampling) {
  if (length(sampling) > 0) lapply(sampling, function(column) if (is.character(column)) column else all.vars(column))
}

model_of <- function(fit) {
  if (inherits(fit, "coxph") && !inherits(fit, c("coxph.penal", "coxphms", "clogit"))) return("cox")
  if (class(fit)[1] == "lm") return("linear")
  if (class(fit)[1] %in% c("glm", "svyglm")) {
    family <- paste(sub("^quasi", "", fit$family$family), fit$family$link)
    model <- c(`gaussian identity` = "linear", `binomial logit` = "logistic", `poisson log` = "poisson")[family]
    if (!is.na(model)) return(unname(model))
  }
  refuse(
    "unsupported-model",
    "A fitted study must come from lm(), coxph(), or glm() with the gaussian, binomial or poisson family and its usual link."
  )
}

sandwich_of <- function(fit) {
  if (inherits(fit, c("svyglm", "svycoxph"))) return(vcov(fit))
  weights <- if (inherits(fit, "glm")) fit$prior.weights else fit$weights
  if (any(weights != 1)) {
    refuse(
      "weighted-model",
      "The fitted model has weights, which could be counts or sampling weights. ",
      "Give its rows as `data`, with `sampling`, or fit it with the survey package."
    )
  }
  if (!inherits(fit, "coxph")) return(sandwich::sandwich(fit))
  if (!is.null(fit$naive.var)) return(fit$var)
  influence <- tryCatch(stats::residuals(fit, type = "dfbeta"), error = function(error) {
    refuse("model-without-data", "The Cox model's rows cannot be found. Fit it again with `robust = TRUE`.")
  })
  crossprod(stats::na.omit(as.matrix(influence)))
}

# A fitted model as a plan's typed figures, and what must agree with the plan for them to mean the same.
figures_of <- function(fit, terms) {
  model <- model_of(fit)
  estimates <- coef(fit)
  if (anyNA(estimates) || isFALSE(fit$converged)) {
    refuse("unusable-model", "The fitted model did not converge, or has a coefficient of NA. Simplify it.")
  }
  other <- names(Filter(function(contrast) !identical(contrast, "contr.treatment"), fit$contrasts))
  if (length(other) > 0) {
    refuse("unsupported-contrasts", "Fit the model with treatment contrasts for ", toString(other), ", as an unordered factor.")
  }
  if (!is.null(fit$call$offset)) refuse("unsupported-model", "Write the model's offset in its formula, as offset(...).")
  if (is.null(terms)) terms <- setdiff(names(estimates), "(Intercept)")
  at <- match(terms, names(estimates))
  if (anyNA(at)) refuse("unknown-term", "The model has no ", toString(terms[is.na(at)]), ". It has ", toString(names(estimates)), ".")

  factors <- fit$xlevels[!grepl("^(survival::)?strata\\(", names(fit$xlevels))]
  covariance <- unname(as.matrix(sandwich_of(fit))[at, at, drop = FALSE])
  response <- if (model == "logistic") fit$model[[1]]
  deaths <- if (model == "cox" && !is.null(fit$y)) fit$y[fit$y[, "status"] == 1, ncol(fit$y) - 1]
  list(
    n = if (model == "cox") fit$n else nobs(fit),
    model = given(list(
      formula = stats::formula(fit$terms), terms = text_of(terms),
      estimates = estimates[at], covariance = (covariance + t(covariance)) / 2,
      reference = if (length(factors) > 0) lapply(factors, `[`, 1)
    )),
    about = list(
      model = model, event = if (is.factor(response)) levels(droplevels(response))[-1],
      ties = if (anyDuplicated(deaths)) fit$method
    )
  )
}

check_fitted <- function(about, name, plan) {
  if (!identical(about$model, plan$model)) {
    refuse("model-mismatch", "Study \"", name, "\" is a ", about$model, " model, and `model` is not.")
  }
  event <- plan$variables[[deparse1(str2lang(plan$formula)[[2]])]]$event
  if (!is.null(about$event) && !is.null(event) && !setequal(about$event, event)) {
    refuse(
      "event-mismatch", "Study \"", name, "\" takes \"", toString(about$event), "\" as the event, and `data` takes \"",
      toString(event), "\". Put the outcome's levels in the same order."
    )
  }
  ties <- c(plan$ties, "breslow")[1]
  if (!is.null(about$ties) && about$ties != ties) {
    caution(
      "ties-differ", "Study \"", name, "\" has tied event times and was fitted with ties = \"", about$ties,
      "\", but this analysis uses \"", ties, "\". Give both the same `ties`.",
      study = name
    )
  }
}
