library(tributary)
library(survival)

near <- function(a, b, tolerance = 1e-7) isTRUE(all.equal(a, b, tolerance = tolerance, check.attributes = FALSE))
code_of <- function(work) tryCatch({ work; "none" }, tributary_error = function(e) e$code, tributary_warning = function(w) w$code)
codes_in <- function(fit) vapply(fit$result$warnings, `[[`, "", "code")

deaths <- subset(colon, etype == 2)
deaths$rx <- relevel(deaths$rx, "Lev")
own <- deaths[deaths$id %% 3 == 0, ]
rows <- deaths[deaths$id %% 3 == 1, ]
whole <- Surv(time, status) ~ rx + extent + log1p(nodes)
part <- Surv(time, status) ~ rx + extent
