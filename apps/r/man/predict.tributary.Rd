\name{predict.tributary}
\alias{predict.tributary}
\title{Predict from an Integrated Fit}
\description{
Predicts on this machine, from the fit's result. Nothing is sent anywhere, even for a fit that a coordinator made.
}
\usage{
\method{predict}{tributary}(object, newdata = NULL, time = NULL, internal = FALSE, token = NULL,
        type = "response", level = 0.95, se.fit = FALSE, interval = "confidence",
        study = NULL, reference = "strata", ...)
}
\arguments{
  \item{object}{A fit from \code{\link{tributary}} or \code{\link{read_result}}.}
  \item{newdata}{A data frame of patients; by default the fit's \code{predictions}, or else its internal rows.}
  \item{time}{For a survival model: one time, one for each patient, or several for one patient.}
  \item{internal}{\code{TRUE} predicts from the internal fit alone.}
  \item{token}{Not needed. Giving one draws a warning.}
  \item{type}{\code{"response"} is a mean, a probability, a rate or count, or the risk by \code{time}. A regression
    also has \code{"link"}, and an ordinal one \code{"probs"}. A survival model has \code{"lp"}, the linear predictor,
    and \code{"risk"}, the relative hazard; without competing events it also has \code{"survival"} and \code{"expected"}.}
  \item{level, interval}{The level of the limits, and \code{"confidence"} or \code{"none"}.}
  \item{se.fit}{\code{TRUE} adds the standard error, on the scale of \code{type}.}
  \item{study}{For a fit without internal rows: the complete site whose own model to use.}
  \item{reference}{What \code{"lp"} and \code{"risk"} compare with, as for \code{coxph}: the average internal row of the
    same \code{"strata"} or of the \code{"sample"}, or covariates of \code{"zero"}. A fit without complete rows has only the last.}
  \item{...}{Must be empty.}
}
\details{
A result keeps its baseline hazard only at round times, and at those of its \code{predictions} and \code{effects}. For
a time between them, a local fit that holds all its data frames is run again, which is exact. Any other fit
interpolates, and warns.
}
\value{
A data frame of \code{estimate}, \code{lower} and \code{upper}. A patient with a missing value gets \code{NA}. An
ordinal model has a row for each patient's \code{name} and each level but the first, with the probability of
\code{at.least} that level; \code{type = "probs"} gives a matrix with a column for each level.
}
