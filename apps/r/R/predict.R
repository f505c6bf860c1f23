# The command makes every prediction, so this runs the plan again with the patients in it.
predict.tributary <- function(object, newdata = NULL, time = NULL, internal = FALSE, token = NULL, ...) {
  limits <- function(predictions) {
    table_of(if (internal) lapply(predictions, `[[`, "internal") else predictions, c("estimate", "lower", "upper"))
  }
  planned <- object$result$predictions
  if (is.null(newdata) && is.null(time) && !is.null(planned)) {
    return(`rownames<-`(limits(planned), make.unique(table_of(planned, "name")$name)))
  }
  if (is.null(newdata)) newdata <- object$plan$data
  if (is.character(newdata)) refuse("needs-newdata", "Give the patients as `newdata`.")
  newdata <- as.data.frame(newdata)
  if (nrow(newdata) == 1 && length(time) > 1) newdata <- `rownames<-`(newdata[rep(1, length(time)), , drop = FALSE], NULL)
  if (length(time) > 1 && length(time) != nrow(newdata) || anyNA(time)) {
    refuse("prediction-time", "Give one `time`, or one for each row of `newdata`.")
  }
  used <- variables_in(deparse1(str2lang(object$plan$formula)[[3]]), outside = "cluster")
  values <- newdata[intersect(used, names(newdata))]
  complete <- if (length(values) > 0) which(stats::complete.cases(values)) else seq_len(nrow(values))
  unknown <- rep(NA_real_, nrow(newdata))
  answer <- data.frame(estimate = unknown, lower = unknown, upper = unknown, row.names = rownames(newdata))

  plan <- object$plan
  # A version of the plan itself would become the one that its schedules run.
  plan$name <- paste(object$result$name, "predictions")
  remote <- if (!is.null(object$remote)) c(object$remote, token = token)
  for (rows in split(complete, ceiling(seq_along(complete) / 5000))) {
    plan$predictions <- lapply(rows, function(row) {
      given(list(
        name = paste("row", row), values = lapply(values[row, , drop = FALSE], plain_value),
        time = time[min(row, length(time))]
      ))
    })
    result <- compute(plan, remote)
    if (!isTRUE(all.equal(table_of(result$coefficients, "estimate")$estimate, unname(coef(object)), tolerance = 1e-6))) {
      refuse("data-changed", "The data have changed since this model was fitted. Fit it again.")
    }
    for (warning in result$warnings) if (warning$code == "extrapolation") caution(warning$code, warning$message)
    answer[rows, ] <- limits(result$predictions)
  }
  answer
}
