\name{evaluate_model}
\alias{evaluate_model}
\title{Judge a Fit's Predictions}
\description{
Gives the AUC or concordance, the calibration slope, observed over expected and the Brier score, for the integrated and
the internal model. It warns if the patients are those that made the model. Nothing leaves this machine.
}
\usage{
evaluate_model(fit, newdata, time = NULL, weights = NULL, cluster = NULL, subset = NULL,
               study = NULL, report = NULL, ...)
}
\arguments{
  \item{fit}{A fit from \code{\link{tributary}} or \code{\link{read_result}}.}
  \item{newdata}{A data frame of patients, with their outcomes.}
  \item{time}{For a survival model, the times of the risks to judge.}
  \item{weights, cluster, subset}{Sampling weights, clusters and a condition, in the columns of \code{newdata}.}
  \item{study}{For a fit without internal rows: the complete site whose own model to judge.}
  \item{report}{The path of an HTML page to write, with the calibration plot.}
  \item{...}{Must be empty.}
}
\value{
A data frame with a row for each \code{measure}: its \code{estimate} and 95\% limits, and the same for the
\code{internal} model and for their \code{difference}. Its attribute \code{result} is the command's whole answer.
}
