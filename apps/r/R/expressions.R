# R's expressions as a plan's text. What they take from their environment becomes a constant in it, or a column.

text_of <- function(expression) {
  if (is.character(expression) || is.null(expression)) return(expression)
  if (inherits(expression, "formula") && length(expression) == 2) expression <- expression[[2]]
  gsub("\\b(survival|splines|stats|base)::", "", deparse1(expression, backtick = TRUE))
}

parsed <- function(text) tryCatch(str2lang(text), error = function(error) NULL)

callee <- function(node) if (!is.call(node)) "" else if (is.name(node[[1]])) as.character(node[[1]]) else text_of(node[[1]])

# The names in some expressions, but for those that only appear in calls for which `skip` holds.
variables_in <- function(expressions, skip = function(node) FALSE) {
  visit <- function(node) {
    if (is.name(node)) return(as.character(node))
    if (callee(node) == "$") return(visit(node[[2]]))
    if (is.call(node) && !skip(node)) unlist(lapply(as.list(node)[-1], visit))
  }
  if (is.language(expressions)) return(unique(visit(expressions)))
  unique(unlist(lapply(expressions, function(text) visit(parsed(text)))))
}

calls_to <- function(...) function(node) callee(node) %in% c(...)

outcome_of <- function(formula) str2lang(formula)[[2]]

covariates_of <- function(formula) variables_in(str2lang(formula)[[3]], calls_to("cluster"))

# The `start`, `stop` and `status` of a Surv(), or else just the `status`, which is the outcome itself.
outcome_parts <- function(formula) {
  outcome <- outcome_of(formula)
  if (callee(outcome) != "Surv") return(list(status = outcome))
  parts <- tryCatch(as.list(match.call(survival::Surv, outcome)), error = function(error) list())
  parts <- given(unname(parts[c("time", "time2", "event")]))
  stats::setNames(parts, utils::tail(c("start", "stop", "status"), length(parts)))
}

# The rows that an expression is about. Their columns are unknown, and so NULL, if they are in a file or far away.
new_scope <- function(data, columns = if (is.data.frame(data)) names(data)) {
  list2env(list(rows = if (is.data.frame(data)) as.data.frame(data), columns = columns))
}

add_column <- function(scope, name, values) {
  scope$rows[[name]] <- values
  scope$columns <- union(scope$columns, name)
  name
}

constant_of <- function(value) {
  if (inherits(value, "Date")) return(call("as.Date", constant_of(format(value))))
  if (is.factor(value)) value <- as.character(value)
  if (inherits(value, "integer64")) value <- numbers_of(value)
  if (!is.atomic(value) || is.object(value) || length(value) == 0) return(NULL)
  values <- as.list(unname(if (is.numeric(value)) as.double(value) else value))
  values <- lapply(values, function(one) if (is.numeric(one) && isTRUE(one < 0)) call("(", call("-", -one)) else one)
  if (length(values) == 1) values[[1]] else as.call(c(quote(c), values))
}

# What the k-th argument of a call is. A setting is never a column, and only a setting may be several constants:
# anywhere else they could be patients' values, which must not get into a plan.
role_within <- function(node, k, role) {
  name <- callee(node)
  if (role == "terms" && name %in% c("~", "+", "-", ":", "*", "/", "(", "^")) return(if (name == "^" && k == 2) "setting" else "terms")
  if (name %in% c("Surv", "strata", "cluster")) return(if (identical(names(node)[k + 1], "type")) "setting" else "variable")
  if (name %in% c("ns", "poly", "cut", "factor", "ordered", "relevel", "scale", "quantile", "%in%")) {
    subject <- match("x", names(node)[-1], nomatch = 1)
    return(if (k == subject) "value" else "setting")
  }
  if (role == "setting" && name %in% c("c", "seq", "(", "+", "-", "*", "/")) "setting" else "value"
}

# As in R, a column comes before a variable of the same name. So with unknown columns, only settings are looked up.
resolved <- function(node, env, scope, role = "value") {
  names <- variables_in(node)
  if (!is.language(node) || length(names) == 0) return(node)
  is_leaf <- is.name(node) || callee(node) %in% c("$", "[[", "[")
  takes_constant <- role %in% c("value", "setting")
  is_outside <- if (is.null(scope$columns)) role == "setting" && is_leaf else !any(names %in% scope$columns)
  if (is_outside && (is_leaf || takes_constant)) {
    value <- tryCatch(suppressWarnings(eval(node, env)), error = function(error) NULL)
    if (is.atomic(value) && role != "setting" && identical(NROW(value), nrow(scope$rows))) {
      if (is_leaf) return(as.name(add_column(scope, if (is.name(node)) names else text_of(node), value)))
    } else if (role == "setting" || takes_constant && length(value) == 1) {
      constant <- constant_of(value)
      if (!is.null(constant)) return(constant)
    }
  }
  if (is_leaf) return(node)
  for (k in seq_along(node)[-1]) {
    if (!is.null(node[[k]])) node[[k]] <- resolved(node[[k]], env, scope, role_within(node, k - 1, role))
  }
  node
}

resolved_text <- function(expression, scope, role = "value") {
  if (!inherits(expression, "formula")) return(text_of(expression))
  node <- if (length(expression) == 2) expression[[2]] else as.call(as.list(expression))
  text_of(resolved(node, environment(expression), scope, role))
}

# An argument that is written in columns, as a one-sided formula. It may also be given as one, or as text.
formula_from <- function(expression, env, columns = NULL) {
  if (is.null(expression)) return(NULL)
  is_held <- is.name(expression) && !as.character(expression) %in% columns
  value <- if (is_held) get0(as.character(expression), env, ifnotfound = FALSE) else if (callee(expression) == "~") eval(expression, env) else expression
  if (is.null(value) || inherits(value, "formula") || is.character(value) && length(value) == 1) return(value)
  stats::as.formula(call("~", expression), env)
}

value_in <- function(formula, scope, name) {
  if (is.null(scope$rows)) {
    refuse("invalid-argument", "`", name, "` is the expression ", text_of(formula), ". Unless `data` is a data frame, it must be one column.")
  }
  tryCatch(eval(formula[[2]], scope$rows, environment(formula)), error = function(error) {
    refuse("invalid-argument", "`", name, "` cannot be worked out: ", conditionMessage(error), ".")
  })
}

# Each part of a design as a column, which is added to the rows if it is an expression or a vector.
sampling_in <- function(sampling, scope) {
  if (length(sampling) == 0) return(NULL)
  require_that(!is.language(sampling) && !is.null(names(sampling)), "sampling", "a named list, such as list(weights = ~ w)")
  columns <- given(Map(names(sampling), sampling, f = function(key, part) {
    if (is.null(part) || is.character(part) && length(part) == 1) return(part)
    name <- paste0("the ", key)
    if (inherits(part, "formula")) {
      require_that(length(part) == 2, key, "a one-sided formula, such as ~ id")
      node <- part[[2]]
      if (identical(node, 1) || identical(node, 0) && key != "weights") return(NULL)
      if (is.name(node) && (is.null(scope$rows) || as.character(node) %in% scope$columns)) return(as.character(node))
      if (key != "weights" && callee(node) %in% c("+", ":", "*", "/")) {
        refuse(
          "invalid-argument", "`", key, "` must be one column, and not ", text_of(part),
          ". Give the first stage of a design, or combine columns with interaction()."
        )
      }
      part <- value_in(part, scope, key)
    }
    require_that(is.atomic(part) && identical(NROW(part), nrow(scope$rows)), key, "one column, or a value for each row of `data`")
    add_column(scope, name, if (is.factor(part)) part else `oldClass<-`(part, setdiff(oldClass(part), "AsIs")))
  }))
  if (length(columns) > 0) columns
}

with_parts <- function(sampling, ...) {
  parts <- given(list(...))
  if (length(parts) == 0) return(sampling)
  twice <- intersect(names(parts), names(sampling))
  if (length(twice) > 0) refuse("invalid-argument", "Give the ", twice[1], " once, and not in `sampling` too.")
  c(as.list(sampling), parts)
}

# What a plan's condition can hold. A long list of values could be patients' ids, which must not get into a plan.
is_plain_condition <- function(node) {
  operators <- c("(", "!", "&", "|", "==", "!=", "<", "<=", ">", ">=", "%in%", "+", "-", "*", "/", "^")
  functions <- c("c", "I", "is.na", "log", "log2", "log10", "log1p", "sqrt", "exp", "abs", "pmin", "pmax", "ifelse", "as.Date")
  !is.call(node) || callee(node) %in% c(operators, functions) && length(node) <= 21 && all(vapply(as.list(node)[-1], is_plain_condition, NA))
}

# A plain condition in columns goes into the plan. Anything else can only pick from the rows at hand, and does so here.
subset_in <- function(subset, scope) {
  if (!inherits(subset, "formula")) return(subset)
  if (is.null(scope$rows)) return(resolved_text(subset, scope))
  trial <- new_scope(scope$rows)
  condition <- resolved(subset[[2]], environment(subset), trial)
  picked <- value_in(subset, scope, "subset")
  names <- variables_in(condition)
  if (is.logical(picked) && length(names) > 0 && all(names %in% scope$columns) && is_plain_condition(condition)) return(text_of(condition))
  size <- nrow(scope$rows)
  fits <- if (is.logical(picked)) length(picked) == size else is.numeric(picked) && all(abs(picked) <= size)
  require_that(fits && is.null(scope$imputation$column), "subset", "a condition on each row of `data`, or row numbers if it has no copies")
  scope$rows <- scope$rows[if (is.logical(picked)) which(picked) else picked, , drop = FALSE]
  NULL
}
