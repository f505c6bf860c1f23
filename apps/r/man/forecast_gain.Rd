\name{forecast_gain}
\alias{forecast_gain}
\title{Is It Worth Asking?}
\description{
Says what each term and effect would gain from some studies, from the internal rows and each study's size and question alone.
}
\usage{
forecast_gain(fit, studies, nu = NULL, ...)
}
\arguments{
  \item{fit}{A local fit from \code{\link{tributary}}, which gives the model and the internal rows. Its own studies play no part.}
  \item{studies}{A named list of \code{\link{study}} objects, such as \code{study(n = 2000, models = ~ age + stage)}.}
  \item{nu}{How alike the populations are: they differ as much as random samples of this many patients would. By
    default 10,000, 1,000 and 100.}
  \item{...}{Must be empty.}
}
\value{
A data frame with a row for each \code{term} and \code{nu}, which is \code{Inf} for one population: the
\code{internal.se}, the expected \code{se}, and the \code{gain}, which is the ratio of their squares.
}
