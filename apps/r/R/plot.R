RATIOS <- c(
  logistic = "Odds ratio", poisson = "Rate ratio", cox = "Hazard ratio", `risk-ratio` = "Risk ratio", ordinal = "Odds ratio",
  `fine-gray` = "Subdistribution hazard ratio"
)

# The graphical parameters that bear on a frame and its titles.
FRAME <- c(
  "main", "sub", "bty", "las", "family", "mgp", "tck", "tcl", "xaxt", "xaxs", "yaxs", "ann", "fg",
  outer(c("cex", "col", "font"), c("axis", "lab", "main", "sub"), paste, sep = ".")
)

plot.tributary <- function(x, xlab = NULL, ylab = "", xlim = NULL, ylim = NULL, log = NULL, col = c("grey45", "#0b5cad"),
                           pch = c(1, 15), lwd = 1:2, lty = 1, cex = 1, ...) {
  names <- c(...names(), character(...length()))[seq_len(...length())]
  if (!all(names %in% FRAME)) {
    refuse_arguments(stats::setNames(names, names)[!names %in% FRAME], c(setdiff(names(formals()), "..."), FRAME))
  }
  titles <- given(list(xlab = xlab, ylab = ylab))
  for (name in names(titles)) require_that(is.character(titles[[name]]) || is.language(titles[[name]]), name, "text or an expression")
  marks <- list(col = col, pch = pch, lwd = lwd, lty = lty, cex = cex)
  for (name in names(marks)) require_that(length(marks[[name]]) %in% 1:2, name, "one value, or two: for internal and integrated")
  marks <- lapply(marks, rep_len, 2)
  ratio <- unname(RATIOS[x$result$model])
  scale <- if (is.na(ratio)) identity else exp
  if (is.null(log)) log <- if (is.na(ratio)) "" else "x"
  require_that(identical(log, "") || identical(log, "x") && !is.na(ratio), "log", "\"\", or \"x\" for ratios")

  shown <- names(coef(x)) != "(Intercept)" | length(coef(x)) == 1
  named <- table_of(x$result$coefficients, c("term", "label"))[shown, ]
  labels <- ifelse(is.na(named$label), named$term, named$label)
  fits <- lapply(c(TRUE, FALSE), function(internal) scale(coefficients_of(x, internal)[shown, c("estimate", "lower", "upper")]))
  if (is.null(xlab)) xlab <- paste(if (is.na(ratio)) "Coefficient" else ratio, "(95% interval)")
  rows <- rev(seq_along(labels))

  frame <- utils::modifyList(list(bty = "n"), list(...))
  axis <- frame[grepl("\\.axis$|^family$", names(frame))]
  width <- max(graphics::strwidth(labels, "inches", cex = axis$cex.axis)) + 0.4
  has_ylab <- !identical(ylab, "")
  margin <- min(width + 0.3 * has_ylab, 0.6 * graphics::par("fin")[1])
  before <- graphics::par(mai = c(if (is.null(frame$sub)) 0.9 else 1.1, margin, if (is.null(frame$main)) 0.6 else 1.1, 0.3))
  on.exit(graphics::par(before))
  do.call(graphics::plot, quote = TRUE, c(frame, list(
    x = range(unlist(fits), scale(0), finite = TRUE), y = c(0.5, length(rows) + 0.5), type = "n", log = log, yaxt = "n",
    xlim = xlim, ylim = ylim, xlab = xlab, ylab = ""
  )))
  if (has_ylab) graphics::title(ylab = ylab, line = graphics::par("mar")[2] - 1.2)
  do.call(graphics::axis, c(list(2, rows, labels, las = 1, tick = FALSE), axis))
  graphics::abline(v = scale(0), lty = 3)
  for (k in 1:2) {
    at <- rows + c(0.14, -0.14)[k]
    graphics::segments(fits[[k]]$lower, at, fits[[k]]$upper, at, col = marks$col[k], lwd = marks$lwd[k], lty = marks$lty[k])
    graphics::points(fits[[k]]$estimate, at, col = marks$col[k], pch = marks$pch[k], cex = marks$cex[k])
  }
  graphics::legend(
    "bottom", c(if (is.null(x$result$consortium)) "Internal" else "Complete sites", "Integrated"),
    col = marks$col, pch = marks$pch, lwd = marks$lwd, lty = marks$lty, horiz = TRUE, bty = "n", inset = c(0, 1), xpd = TRUE
  )
  invisible(x)
}
