\name{predict.tributary}
\alias{predict.tributary}
\alias{coef.tributary}
\alias{confint.tributary}
\alias{glance.tributary}
\alias{nobs.tributary}
\alias{plot.tributary}
\alias{print.summary.tributary}
\alias{print.tributary}
\alias{summary.tributary}
\alias{tidy.tributary}
\alias{vcov.tributary}
\title{Predict from, and Read, an Integrated Fit}
\description{
\code{predict} gives a mean, a probability, a rate or count, or for a Cox model the risk by \code{time}. It runs the
analysis again, so ask for many patients in one call. \code{plot} draws internal beside integrated estimates.
\code{print}, \code{summary}, \code{vcov}, \code{confint}, \code{nobs} (the internal rows) and broom's \code{tidy} and
\code{glance} work as usual; the test in \code{glance} is that of compatibility.
}
\usage{
\method{predict}{tributary}(object, newdata = NULL, time = NULL, internal = FALSE, token = NULL,
        type = "response", level = 0.95, se.fit = FALSE, interval = "confidence", ...)
}
\arguments{
  \item{object}{A fit from \code{\link{tributary}}.}
  \item{newdata}{A data frame of patients; by default the fit's \code{predictions}, or else its internal rows.}
  \item{time}{For a Cox model: one time, one for each patient, or several for one patient.}
  \item{internal}{\code{TRUE} gives the figures of the internal fit alone.}
  \item{token}{Not needed: no coordinator is asked.}
  \item{type, level, se.fit, interval}{As for R's own models.}
  \item{...}{Must be empty.}
}
\value{
\code{predict} returns a data frame of \code{estimate}, \code{lower} and \code{upper}, with 95\% limits. A patient with
a missing value gets \code{NA}.
}
