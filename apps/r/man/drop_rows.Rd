\name{drop_rows}
\alias{drop_rows}
\alias{read_result}
\alias{write_result}
\title{Share a Fit without Its Patients}
\description{
\code{drop_rows} gives the fit without any study's rows, and without its call. It still prints and predicts, and is
what to give to \code{saveRDS}. \code{write_result} saves the result as the JSON that \command{tributary predict} takes.
\code{read_result} makes a fit of such a file, wherever it was computed.
}
\usage{
drop_rows(fit, ...)
write_result(fit, file, ...)
read_result(file, ...)
}
\arguments{
  \item{fit}{A fit from \code{\link{tributary}}.}
  \item{file}{The path of a file.}
  \item{...}{Must be empty.}
}
\details{The result keeps the patients that were given as \code{predictions}.}
\value{A fit. \code{write_result} returns its argument, invisibly.}
