\name{tributary}
\alias{tributary}
\title{Fit a Model and Update It with Other Studies' Summaries}
\description{
Fits a model to the internal rows, and updates it with what other studies report, by the method of Jianxuan Zang,
K. C. G. Chan and Fei Gao, \dQuote{Integration of Summary Information from External Studies for Semiparametric Models}.
Without \code{data}, it combines the sites of a consortium. The \command{tributary} command does the work, and must be
on the path.
}
\usage{
tributary(formula, data = NULL, model = NULL, studies = list(), weighting = NULL,
          variance = NULL, ties = NULL, sampling = NULL, variables = NULL,
          predictions = NULL, describe = NULL, sensitivity = NULL, name = NULL,
          purpose = NULL, read = NULL, version = NULL, report = NULL, url = NULL,
          token = NULL, dataset = NULL, quorum = NULL, deadline = NULL,
          family = NULL, subset = NULL, weights = NULL, id = NULL, penalty = NULL,
          effects = NULL, imputation = NULL, rounds = NULL, ...)
}
\arguments{
  \item{formula}{The full model. A name that is no column of \code{data} is looked up in the formula's environment.}
  \item{data}{The internal rows: a data frame, a \code{mids} object from \pkg{mice}, the path of a data file, or the
    name of a coordinator's data set. Leave it out if there are none, or if the formula's environment has them.}
  \item{model}{\code{"linear"}, \code{"logistic"}, \code{"poisson"}, \code{"risk-ratio"}, \code{"ordinal"}, \code{"cox"}
    or \code{"fine-gray"}. With \code{Surv()}, the default is \code{"cox"}.}
  \item{studies}{A named list of \code{\link{study}} objects. A data frame in it is a complete site.}
  \item{weighting}{\code{"fixed"} if all studies sample one population, \code{"random"} if they are different places, or
    \code{"adaptive"}. The default is \code{"fixed"} with \code{data}, and \code{"random"} without.}
  \item{variance}{\code{"model"} (the default) or \code{"robust"}.}
  \item{ties}{\code{"breslow"} (the default, unlike \code{coxph}'s) or \code{"efron"}.}
  \item{sampling}{How the rows were drawn, as \code{list(weights = ~ I(1/p), cluster = ~clinic, strata = ~s, person = ~id)}.}
  \item{variables}{A list with each variable's \code{levels}, \code{event}, \code{competing}, \code{missing},
    \code{range}, \code{label} or \code{labels}. It overrides what the data frame says.}
  \item{predictions}{A data frame of a few typical patients for the result and the report, with a \code{name} column
    and, for a survival model, a \code{time}. They are part of the plan, which a coordinator stores.}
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
  \item{subset}{A condition that compares columns, which picks the rows of every study that has rows. With a data
    frame as \code{data}, any other condition, row numbers, or a list of more than 20 values picks from that alone, and
    is not sent. A condition given as text always goes to every study.}
  \item{weights}{Sampling weights: a column, an expression or a vector.}
  \item{id}{The column that names the person, where one has several rows.}
  \item{penalty}{\code{"firth"}, for a logistic or Cox model with few events or an empty cell.}
  \item{effects}{A named list of comparisons. Each is a list of \code{compare}, which gives one variable two values, the
    reference first; a \code{measure}, which is \code{"difference"} (the default), \code{"ratio"},
    \code{"restricted-mean"} or \code{"link"}; a \code{time} for a survival model; and perhaps \code{where}, a one-sided
    formula for the patients to average over.}
  \item{imputation}{\code{TRUE}, or a list of \code{copies}, \code{seed}, \code{iterations} and \code{auxiliary}
    variables, imputes what the internal rows lack. \code{list(column = ".imp")} reads stacked copies.}
  \item{rounds}{The most times that a site is asked: by default 1 with \code{data}, and 4 without.}
  \item{...}{Must be empty. An argument that is unknown, or would have no effect, is an error.}
}
\details{
A data frame keeps its factors, dates and missing values. Factors get treatment contrasts, ordered ones too. As in R, a
status coded 1 and 2 has 2 as the event, and a logistic model's event is the second level of a factor. The columns in
use pass through files that only you can read, which are removed when the call ends.

A factor as the status of \code{Surv()} has censoring as its first level. The second is the event that is modelled, and
the others compete with it, so that every risk is a cumulative incidence. To model another, give
\code{variables = list(STATUS = list(event = "death"))}.

Without \code{data}, each study that names no figures is a complete site, which has every variable. The coefficients are
then the average site's slopes, and \dQuote{internal} means the complete sites alone.

The analysis runs on a coordinator if a study names a \code{site}, or if \code{url}, \code{token} or \code{dataset} is
given. No row is sent: the coordinator uses its own copy of the internal data, which must give the same internal fit as
a data frame in \code{data}, and a study with \code{data} is summarised here under the default disclosure policy.

Each warning and error is a condition with a \code{code}. Its classes are \code{tributary_warning} or
\code{tributary_error}, and one made from the code, such as \code{tributary_unknown_column}. Warnings also stay with the
result and its report.
}
\value{
An object of class \code{tributary}, which has \link[=coef.tributary]{the usual methods} and can
\link[=predict.tributary]{predict}. Its \code{result} is the command's whole result, as nested lists. Like a \code{glm},
it holds the data frames that it was given: use \code{\link{drop_rows}} before you share it.
}
\examples{
\dontshow{if (nzchar(Sys.which("tributary"))) withAutoprint(\{}
wilms <- transform(survival::nwtco, stage = factor(stage), years = age / 12)
third <- subset(wilms, study == 3)
fourth <- subset(wilms, study == 4)
fit <- tributary(rel ~ factor(histol) + stage + years, data = third, family = binomial,
                 weighting = "random",
                 studies = list(fourth = study(glm(rel ~ stage + years, binomial, fourth))))
summary(fit)
predict(fit, data.frame(histol = 2, stage = "3", years = 4))

# With no central rows.
both <- tributary(rel ~ stage + years, family = binomial,
                  studies = list(third = third, fourth = fourth))
confint(both, new.site = TRUE)
coef(both, study = "fourth")
\dontshow{\})}
}
