\name{tributary}
\alias{tributary}
\title{Fit a Model and Update It with Other Studies' Summaries}
\description{
Fits a model to the internal rows, and updates it with what other studies report, by the method of Jianxuan Zang,
K. C. G. Chan and Fei Gao, \dQuote{Integration of Summary Information from External Studies for Semiparametric Models}.
The \command{tributary} command does the work, and must be on the path.
}
\usage{
tributary(formula, data = NULL, model = NULL, studies = list(), weighting = NULL,
          variance = NULL, ties = NULL, sampling = NULL, variables = NULL,
          predictions = NULL, describe = NULL, sensitivity = NULL, name = NULL,
          purpose = NULL, read = NULL, version = NULL, report = NULL, url = NULL,
          token = NULL, dataset = NULL, quorum = NULL, deadline = NULL,
          family = NULL, subset = NULL, weights = NULL, ...)
}
\arguments{
  \item{formula}{The full model. A name that is no column of \code{data} is looked up in the formula's environment.}
  \item{data}{A data frame, the path of a data file, or the name of a coordinator's data set.}
  \item{model}{\code{"linear"}, \code{"logistic"}, \code{"poisson"} or \code{"cox"}. It may be left out with \code{Surv()}.}
  \item{studies}{A named list of \code{\link{study}} objects.}
  \item{weighting}{\code{"fixed"} (the default) if all studies sample one population, \code{"random"} if they are
    different places, or \code{"adaptive"}.}
  \item{variance}{\code{"model"} (the default) or \code{"robust"}.}
  \item{ties}{\code{"breslow"} (the default, unlike \code{coxph}'s) or \code{"efron"}.}
  \item{sampling}{The columns that say how the rows were drawn, as \code{list(weights = ~w, cluster = ~id, strata = ~s)}.}
  \item{variables}{A list with each variable's \code{levels}, \code{event}, \code{missing}, \code{range}, \code{label}
    or \code{labels}. It overrides what the data frame says.}
  \item{predictions}{A data frame of patients for the result and the report, with a \code{name} column and, for a Cox
    model, a \code{time}.}
  \item{describe}{\code{TRUE}, or the names of variables, to describe each study's patients in the report.}
  \item{sensitivity}{\code{FALSE} skips working out what \code{weighting = "random"} would give.}
  \item{name, purpose}{The name of the analysis, and what it is for, which the sites' stewards see.}
  \item{read}{Settings for reading a data file, as a list.}
  \item{version}{The version of the plan's format.}
  \item{report}{The path of an HTML report to write.}
  \item{url, token}{A coordinator's address and your token; by default \env{TRIBUTARY_URL} and \env{TRIBUTARY_TOKEN}.}
  \item{dataset}{The coordinator's name for the internal data; by default the data frame's own name.}
  \item{quorum, deadline}{How many sites must answer, and within what time, such as \code{"30m"}.}
  \item{family}{In place of \code{model}: \code{gaussian}, \code{binomial} or \code{poisson}, with its usual link. A
    quasi family sets \code{variance = "robust"}.}
  \item{subset}{A condition in the columns, which picks the rows of every study that has rows. Row numbers or a
    vector pick from \code{data} alone.}
  \item{weights}{Sampling weights: a column, an expression or a vector.}
  \item{...}{Must be empty. An argument that is unknown, or would have no effect, is an error.}
}
\details{
A data frame keeps its factors, dates and missing values. Factors get treatment contrasts, ordered ones too. As in R, a
status coded 1 and 2 has 2 as the event, and a logistic model's event is the second level of a factor. The columns in
use pass through files that only you can read, which are removed when the call ends.

The analysis runs on a coordinator if a study names a \code{site}, or if \code{url}, \code{token} or \code{dataset} is
given. No row is sent: the coordinator uses its own copy of the internal data, which must give the same internal fit as
a data frame in \code{data}, and a study with \code{data} is summarised here under the default disclosure policy.

Each warning and error is a condition with a \code{code}. Its classes are \code{tributary_warning} or
\code{tributary_error}, and one made from the code, such as \code{tributary_unknown_column}.
}
\value{
An object of class \code{tributary}, with \link[=predict.tributary]{methods}. Its \code{result} is the command's whole
result, as nested lists. Like a \code{glm}, it holds the data frames that it was given, so share it as you would them.
}
\examples{
\dontshow{if (nzchar(Sys.which("tributary"))) withAutoprint(\{}
wilms <- transform(survival::nwtco, stage = factor(stage), years = age / 12)
third <- subset(wilms, study == 3)
fourth <- subset(wilms, study == 4)
fit <- tributary(rel ~ factor(histol) + stage + years, data = third, model = "logistic",
                 weighting = "random",
                 studies = list(fourth = study(glm(rel ~ stage + years, binomial, fourth))))
summary(fit)
predict(fit, data.frame(histol = 2, stage = "3", years = 4))
\dontshow{\})}
}
