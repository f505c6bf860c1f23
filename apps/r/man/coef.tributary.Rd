\name{coef.tributary}
\alias{coef.tributary}
\alias{confint.tributary}
\alias{effects.tributary}
\alias{glance.tributary}
\alias{nobs.tributary}
\alias{plot.tributary}
\alias{print.summary.tributary}
\alias{print.tributary}
\alias{summary.tributary}
\alias{tidy.tributary}
\alias{vcov.tributary}
\title{Read an Integrated Fit}
\description{
\code{summary} prints all that the command does, and holds its tables as data frames. \code{effects} gives the
comparisons that the analysis named; the \code{se} of a ratio is that of its logarithm. \code{plot} draws internal beside
integrated estimates. \code{nobs} counts the internal rows, or those of the complete sites.

broom's \code{tidy} takes \code{conf.int}, \code{conf.level}, \code{exponentiate}, \code{internal} and \code{study}.
The test in \code{glance} is that of compatibility. An integrated fit has no residuals, fitted values or deviance.
}
\usage{
\method{coef}{tributary}(object, internal = FALSE, complete = TRUE, study = NULL, ...)
\method{vcov}{tributary}(object, internal = FALSE, complete = TRUE, ...)
\method{confint}{tributary}(object, parm, level = 0.95, internal = FALSE, study = NULL,
        new.site = FALSE, ...)
\method{effects}{tributary}(object, level = 0.95, internal = FALSE, ...)
\method{plot}{tributary}(x, xlab = NULL, ylab = "", xlim = NULL, ylim = NULL, log = NULL,
     col = c("grey45", "#0b5cad"), pch = c(1, 15), lwd = 1:2, lty = 1, cex = 1, ...)
}
\arguments{
  \item{object, x}{A fit from \code{\link{tributary}}.}
  \item{internal}{\code{TRUE} gives the figures of the internal fit alone, or of \code{study}'s rows alone.}
  \item{complete}{As for \code{lm}. No coefficient is ever aliased, so both values give the same.}
  \item{study}{For a fit without internal rows: a complete site, whose own model borrows from the rest.}
  \item{new.site}{For a fit without internal rows: \code{TRUE} gives limits for a site that took no part.}
  \item{parm, level}{The coefficients, and the level of the limits.}
  \item{xlab, ylab, xlim, ylim, log}{As usual. Ratios are on a logarithmic axis, unless \code{log = ""}.}
  \item{col, pch, lwd, lty, cex}{One value, or two: for the internal and the integrated estimates.}
  \item{...}{For \code{plot}, the parameters of its frame and titles, such as \code{main}. Otherwise it must be empty.}
}
