# A prediction is normal on the scale of its link. Each type is a function of that, with its slope.
SAME <- list(value = identity, slope = function(link) 1)
EXPONENTIAL <- list(value = exp, slope = exp)
CHANCE <- list(value = stats::plogis, slope = stats::dlogis, link = stats::qlogis)
RISK <- list(value = function(link) -expm1(-exp(link)), slope = function(link) exp(link - exp(link)), link = function(risk) log(-log1p(-risk)))
SURVIVAL <- list(value = function(link) exp(-exp(link)), slope = RISK$slope)

types_of <- function(model) {
  switch(model,
    linear = list(response = c(SAME, link = identity), link = SAME),
    logistic = list(response = CHANCE, link = SAME),
    poisson = list(response = c(EXPONENTIAL, link = log), link = SAME),
    cox = list(response = RISK, risk = RISK, survival = SURVIVAL, expected = EXPONENTIAL)
  )
}

predict.tributary <- function(object, newdata = NULL, time = NULL, internal = FALSE, token = NULL, type = "response",
                              level = 0.95, se.fit = FALSE, interval = "confidence", ...) {
  no_more(...)
  require_flags(internal = internal, se.fit = se.fit)
  none_of(list(token = token), "as predict() asks no coordinator")
  types <- types_of(object$result$model)
  scale <- types[[one_of(type, names(types), "type")]]
  z <- quantile_of(level)
  has_limits <- one_of(interval, c("confidence", "none"), "interval") == "confidence"
  if (!has_limits && !missing(level)) none_of(list(level = level), "as there is no interval")
  force(newdata)
  local_plain_numbers()

  planned <- object$result$predictions
  limits <- if (is.null(newdata) && is.null(time) && !is.null(planned)) {
    `rownames<-`(limits_of(planned, internal), make.unique(table_of(planned, "name")$name))
  } else {
    refitted_limits(object, newdata, time, internal)
  }
  link <- types$response$link(limits$estimate)
  se <- ifelse(limits$lower == limits$estimate, 0, (link - types$response$link(limits$lower)) / stats::qnorm(0.975))
  ends <- list(scale$value(link - z * se), scale$value(link + z * se))
  answer <- data.frame(
    estimate = scale$value(link), lower = do.call(pmin, ends), upper = do.call(pmax, ends), se.fit = scale$slope(link) * se,
    row.names = rownames(limits)
  )
  answer[c(TRUE, has_limits, has_limits, se.fit)]
}

limits_of <- function(predictions, internal) {
  table_of(if (internal) lapply(predictions, `[[`, "internal") else predictions, c("estimate", "lower", "upper"))
}

# The command makes every prediction, so this runs the plan again with the patients in it.
refitted_limits <- function(object, newdata, time, internal) {
  plan <- object$plan
  if (!is.null(object$remote)) {
    refuse(
      "prediction-sends-rows", "This fit was made on a coordinator, and predicting would send the patients there. ",
      "Give a few typical patients to tributary() as `predictions`."
    )
  }
  if (is.null(newdata)) newdata <- plan$data
  if (is.character(newdata)) refuse("needs-newdata", "Give the patients as `newdata`.")
  newdata <- as.data.frame(newdata)
  stop <- outcome_parts(plan$formula)$stop
  if (is.null(stop)) none_of(list(time = time), "as the model has no event times")
  if (!is.null(stop) && is.null(time)) refuse("prediction-time", "Give the `time` by which to predict.")
  if (!is.null(time)) time <- times_of(time, plan)
  if (nrow(newdata) == 1 && length(time) > 1) newdata <- `rownames<-`(newdata[rep(1, length(time)), , drop = FALSE], NULL)
  if (length(time) > 1 && length(time) != nrow(newdata) || anyNA(time)) {
    refuse("prediction-time", "Give one `time`, or one for each row of `newdata`.")
  }
  values <- sapply(intersect(covariates_of(plan$formula), names(newdata)), simplify = FALSE, function(name) {
    plain_values(newdata[[name]], name, attr(plan, "clock"))
  })
  complete <- which(!Reduce(`|`, lapply(values, is.na), logical(nrow(newdata))))
  unknown <- rep(NA_real_, nrow(newdata))
  answer <- data.frame(estimate = unknown, lower = unknown, upper = unknown, row.names = rownames(newdata))
  for (rows in split(complete, ceiling(seq_along(complete) / 5000))) {
    plan$predictions <- lapply(rows, function(row) {
      given(list(name = paste("row", row), values = lapply(values, `[[`, row), time = time[min(row, length(time))]))
    })
    result <- compute(plan)$result
    if (!isTRUE(all.equal(table_of(result$coefficients, "estimate")$estimate, unname(coef(object)), tolerance = 1e-6))) {
      refuse("data-changed", "The data have changed since this model was fitted. Fit it again.")
    }
    for (warning in result$warnings) if (warning$code == "extrapolation") caution(warning$code, warning$message)
    answer[rows, ] <- limits_of(result$predictions, internal)
  }
  answer
}
