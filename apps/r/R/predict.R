# A prediction is normal on the scale of its link. Each type is a function of that, with its slope.
SAME <- list(value = identity, slope = function(link) 1, link = identity)
EXPONENTIAL <- list(value = exp, slope = exp, link = log)
CHANCE <- list(value = stats::plogis, slope = stats::dlogis, link = stats::qlogis)
RISK <- list(
  value = function(link) -expm1(-exp(link)), slope = function(link) exp(link - exp(link)), link = function(risk) log(-log1p(-risk))
)
SURVIVAL <- list(value = function(link) exp(-exp(link)), slope = RISK$slope)

# As for coxph(), "risk" is the relative hazard. With competing events, one less the incidence is nobody's survival.
types_of <- function(result) {
  relative <- list(lp = SAME, risk = EXPONENTIAL)
  switch(result$model,
    linear = list(response = SAME, link = SAME),
    logistic = list(response = CHANCE, link = SAME),
    ordinal = list(response = CHANCE, link = SAME, probs = CHANCE),
    poisson = ,
    `risk-ratio` = list(response = EXPONENTIAL, link = SAME),
    c(list(response = RISK), relative, if (is.null(result$competingEvents)) list(survival = SURVIVAL, expected = EXPONENTIAL))
  )
}

predict.tributary <- function(object, newdata = NULL, time = NULL, internal = FALSE, token = NULL, type = "response",
                              level = 0.95, se.fit = FALSE, interval = "confidence", study = NULL, reference = "strata", ...) {
  no_more(...)
  require_flags(internal = internal, se.fit = se.fit)
  require_that(is.null(token) || is.character(token), "token", "text")
  if (!is.null(token)) caution("unused-argument", "`token` is not needed, as predict() asks no coordinator.")
  types <- types_of(object$result)
  type <- one_of(type, names(types), "type")
  is_relative <- type %in% c("lp", "risk")
  has_limits <- one_of(interval, c("confidence", "none"), "interval") == "confidence" && type != "probs"
  if (!has_limits && !missing(level)) none_of(list(level = level), "as there is no interval")
  if (type == "probs") require_that(!se.fit && (missing(interval) || interval == "none"), "type", "\"response\" for errors or limits")
  if (!is_relative && !missing(reference)) none_of(list(reference = reference), "as `type` is neither \"lp\" nor \"risk\"")
  if (is_relative) none_of(list(time = time), "as \"lp\" and \"risk\" compare hazards. For the risk by a time, leave out `type`")
  source <- if (is.null(study)) object$result else site_of(object, study)
  z <- quantile_of(level, df = (if (internal) source$predictor$internal else source$predictor)$df)
  force(newdata)
  local_plain_numbers()

  links <- if (is_relative) {
    relative_links(object, patients_of(object, newdata, study), internal, study, one_of(reference, c("strata", "sample", "zero"), "reference"))
  } else if (is.null(newdata) && is.null(time) && length(source$predictions) > 0) {
    planned_links(source$predictions, object, internal, source$predictor)
  } else {
    patients_links(object, patients_of(object, newdata, study), time, internal, study)
  }
  scale <- types[[type]]
  if (type == "probs") return(level_probabilities(scale$value(links$link), links, object$result))
  ends <- list(scale$value(links$link - z * links$se), scale$value(links$link + z * links$se))
  answer <- data.frame(
    estimate = scale$value(links$link), lower = do.call(pmin, ends), upper = do.call(pmax, ends),
    se.fit = scale$slope(links$link) * links$se
  )[c(TRUE, has_limits, has_limits, se.fit)]
  if (all(is.na(links$at.least))) `rownames<-`(answer, make.unique(links$name)) else cbind(links[c("name", "at.least")], answer)
}

level_probabilities <- function(at_least, links, result) {
  cuts <- unique(links$at.least)
  above <- matrix(at_least, ncol = length(cuts), byrow = TRUE)
  first <- result$thresholds[[1]]$term
  lowest <- substr(first, 1, nchar(first) - nchar(cuts[1]) - 1)
  `dimnames<-`(cbind(1, above) - cbind(above, 0), list(links$name[links$at.least == cuts[1]], c(lowest, cuts)))
}

own_rows <- function(object, study) {
  part <- if (is.null(study)) object$plan else Find(function(one) one$name == study, object$plan$studies)
  if (is.data.frame(part$data) && is.null(part$imputation$column)) part
}

patients_of <- function(object, newdata, study) {
  if (!is.null(newdata)) {
    require_that(is.list(newdata) && has_names(newdata) || is.matrix(newdata), "newdata", "a data frame")
    return(as.data.frame(newdata))
  }
  part <- own_rows(object, study)
  if (is.null(part)) refuse("needs-newdata", "Give the patients as `newdata`.")
  rows_in_use(part$data, NULL, list(subset = part$subset), object$plan)
}

# Each of these gives a table of `name`, `at.least`, `link` and `se`.

planned_links <- function(predictions, object, internal, predictor) {
  table <- table_of(if (internal) lapply(predictions, `[[`, "internal") else predictions, c("estimate", "lower"))
  link_of <- types_of(object$result)$response$link
  link <- link_of(table$estimate)
  z <- quantile_of(0.95, df = (if (internal) predictor$internal else predictor)$df)
  named <- table_of(predictions, c("name", "atLeast"))
  data.frame(name = named$name, at.least = named$atLeast, link, se = ifelse(table$lower == table$estimate, 0, (link - link_of(table$lower)) / z))
}

patients_links <- function(object, newdata, time, internal, study) {
  if (!has_event_times(object$plan)) none_of(list(time = time), "as the model has no event times")
  if (has_event_times(object$plan) && is.null(time)) refuse("prediction-time", "Give the `time` by which to predict, or type = \"lp\".")
  if (!is.null(time)) time <- times_of(time, object$plan)
  if (nrow(newdata) == 1 && length(time) > 1) newdata <- `rownames<-`(newdata[rep(1, length(time)), , drop = FALSE], NULL)
  if (length(time) > 1 && length(time) != nrow(newdata) || anyNA(time)) {
    refuse("prediction-time", "Give one `time`, or one for each row of `newdata`.")
  }
  if (!is.null(time)) newdata[["(time)"]] <- time
  can_refit <- holds_all_rows(object)
  # A result keeps its baseline hazard only on a coarse grid. With the rows at hand, a time between its points can be exact.
  inexact <- c("interpolated-time", "no-baseline", "no-predictor", "consortium-result", "time-past-follow-up")
  answer <- tryCatch(
    apply_result("predict", object, newdata, c(study = study, `time-column` = if (!is.null(time)) "(time)"), "(time)"[!is.null(time)]),
    tributary_error = function(error) if (can_refit && error$code %in% inexact) list(warnings = list(error)) else stop(error)
  )
  is_inexact <- any(table_of(answer$warnings, "code")$code %in% inexact)
  if (is_inexact && can_refit && (!is.null(study) || is.null(object$result$consortium))) return(refitted_links(object, newdata, internal, study))
  if (is.null(answer$predictions)) stop(answer$warnings[[1]])
  # A patient with a missing value gets NA, which says as much.
  pass_on(Filter(function(warning) warning$code != "incomplete-rows", answer$warnings))
  own <- if (internal) lapply(answer$predictions, `[[`, "internal") else answer$predictions
  link <- table_of(lapply(own, `[[`, "link"), c("estimate", "se"))
  is_zero <- table_of(own, "estimate")$estimate %in% 0 & is.na(link$estimate)
  named <- table_of(answer$predictions, c("row", "atLeast"))
  data.frame(name = rownames(newdata)[named$row], at.least = named$atLeast, link = replace(link$estimate, is_zero, -Inf), se = replace(link$se, is_zero, 0))
}

# A file may have changed or gone since, and a coordinator must never be sent a patient.
holds_all_rows <- function(object) {
  parts <- c(list(object$plan), object$plan$studies)
  is_elsewhere <- function(part) is.character(part$data) || !is.null(part$summary)
  is.null(object$remote) && !isTRUE(object$is_rowless) && !any(vapply(parts, is_elsewhere, NA))
}

refitted_links <- function(object, newdata, internal, study) {
  plan <- object$plan
  values <- sapply(intersect(covariates_of(plan$formula), names(newdata)), simplify = FALSE, function(name) {
    plain_values(newdata[[name]], name, attr(plan, "clock"))
  })
  complete <- which(!Reduce(`|`, lapply(values, is.na), logical(nrow(newdata))))
  links <- data.frame(name = rownames(newdata), at.least = NA, link = NA_real_, se = NA_real_)
  for (rows in split(complete, ceiling(seq_along(complete) / 5000))) {
    plan$predictions <- lapply(rows, function(row) {
      given(list(name = paste("row", row), values = lapply(values, `[[`, row), time = newdata[["(time)"]][row]))
    })
    again <- compute(plan)
    if (!isTRUE(all.equal(table_of(again$result$coefficients, "estimate")$estimate, unname(coef(object)), tolerance = 1e-6))) {
      refuse("data-changed", "The model's rows no longer give this fit. Fit it again.")
    }
    pass_on(Filter(function(warning) warning$code == "extrapolation", again$result$warnings))
    source <- if (is.null(study)) again$result else site_of(again, study)
    if (length(source$predictions) != length(rows)) refuse("not-in-result", "Study \"", study, "\" gave no baseline for these predictions.")
    links[rows, c("link", "se")] <- planned_links(source$predictions, object, internal, source$predictor)[c("link", "se")]
  }
  links
}

# The linear predictor against a `reference` patient, as predict.coxph() chooses one.
relative_links <- function(object, newdata, internal, study, reference) {
  estimates <- coef(object, internal, study = study)
  design_of <- function(rows, pass = identity) {
    answer <- apply_result("predict", object, rows, c(study = study, linear = ""))
    pass(Filter(function(warning) warning$code != "incomplete-rows", answer$warnings))
    x <- do.call(rbind, lapply(answer$predictions, function(row) if (is.null(row$design)) NA * estimates else unlist(row$design)))
    own <- table_of(if (internal) lapply(answer$predictions, `[[`, "internal") else answer$predictions, "estimate")
    list(x = x, offset = own$estimate - drop(x %*% estimates))
  }
  new <- design_of(newdata, pass_on)
  if (reference != "zero") {
    part <- own_rows(object, study)
    require_that(!is.null(part) && is.null(part$imputation), "reference", "\"zero\", as this fit holds no complete rows to centre on")
    rows <- rows_in_use(part$data, needs_of(part, object$plan), part, object$plan)
    old <- design_of(rows)
    weights <- if (is.null(part$sampling$weights)) rep(1, nrow(rows)) else numbers_of(rows[[part$sampling$weights]])
    strata <- if (reference == "strata") Filter(calls_to("strata"), as.list(attr(stats::terms(formula(object)), "variables"))[-1])
    group_of <- function(rows) do.call(paste, c(list(character(nrow(rows))), lapply(unlist(lapply(strata, function(node) as.list(node)[-1])), eval, rows)))
    means <- rowsum(old$x * weights, group_of(rows)) / drop(rowsum(weights, group_of(rows)))
    if (length(strata) == 0) means[, apply(old$x, 2, function(column) all(column %in% -1:1))] <- 0
    new <- list(x = new$x - means[match(group_of(newdata), rownames(means)), , drop = FALSE], offset = new$offset - mean(old$offset))
  }
  predictor <- (if (is.null(study)) object$result else site_of(object, study))$predictor
  covariance <- covariance_in(if (internal) predictor$internal else predictor, names(estimates))
  data.frame(
    name = rownames(newdata), at.least = NA, link = drop(new$x %*% estimates) + new$offset,
    se = sqrt(pmax(0, rowSums((new$x %*% covariance) * new$x)))
  )
}
