\name{study}
\alias{study}
\title{Describe a Study}
\description{
Says where one study's figures come from, and which they are. Give exactly one of \code{fit}, \code{data}, \code{site},
\code{summary} and \code{n}. In an analysis without internal rows, a study that names no figures is a complete site.
}
\usage{
study(fit = NULL, data = NULL, models = NULL, survival = NULL, baseline = NULL,
      means = NULL, site = NULL, summary = NULL, n = NULL, covariance = NULL,
      sampling = NULL, overlap = NULL, read = NULL, terms = NULL, name = NULL,
      subset = NULL, weights = NULL, subgroup = NULL, incidence = NULL,
      imputation = NULL, ...)
}
\arguments{
  \item{fit}{A model from \code{lm}, \code{glm}, \code{coxph}, \code{svyglm}, \code{svycoxph}, \code{crr} or
    \code{polr}. Or a table from \code{tidy}, exponentiated or not, beside \code{models} and \code{n}.}
  \item{data}{A data frame, a \code{mids} object or the path of a data file.}
  \item{models}{A formula, which may leave out the outcome, or a list of them. For published figures, a list with the
    keys of a plan's model, as in the example.}
  \item{survival, incidence}{A data frame or list of rows with a \code{time}, perhaps a \code{subgroup}, and for
    published figures an \code{estimate} and its \code{se} or \code{ci}. With competing events, give \code{incidence}.}
  \item{baseline}{\code{"scaled"} (the default) or \code{"shared"}: whether the baseline hazard may be a multiple of
    the internal one.}
  \item{means}{Variables whose means adjust for case mix: a formula or their names, or published means by name.}
  \item{site}{The name of a site that is enrolled with a coordinator.}
  \item{summary}{The path of a file from \command{tributary summarize}.}
  \item{n}{The size of a study whose figures are typed in, or \code{"population"}.}
  \item{covariance}{The covariance matrix of all typed figures.}
  \item{sampling, read, subset, weights, imputation}{As in \code{\link{tributary}}, for this study's rows.}
  \item{overlap}{\code{TRUE} if the internal rows were drawn from this study, or the condition that picks those that were.}
  \item{terms}{The coefficients that the one model reports; by default all but the intercept.}
  \item{name}{The study's name, if the list of studies has no names.}
  \item{subgroup}{The condition that the patients of the one model meet. The model is compared with the same subgroup
    of the internal rows. A fitted model's own \code{subset} becomes this, if it is written in the full model's covariates.}
  \item{...}{Must be empty.}
}
\details{
A fitted model gives its coefficients, number of rows, reference levels and sandwich covariance. It is refused if a
coefficient is infinite, or if its event is not that of the analysis. A \code{coxph} fit finds its rows again by name,
and is refused if they have changed, unless it was made with \code{robust = TRUE}.

A multi-state \code{coxph} fit gives the model of its first transition. A \code{crr} fit has no formula, so name its
columns as \code{model.matrix} does, and give \code{models} too if it has an interaction. A Poisson \code{glm} serves a
risk-ratio model. The errors of a \code{polr} fit are worked out from the other rows, for its size.
}
\value{An element for the \code{studies} of \code{\link{tributary}}.}
\examples{
study(site = "oslo", models = ~ age + stage, means = ~ age)
study(n = 2400, models = list(formula = ~ stage,
      estimates = list(stage3 = list(ratio = 2.9, ci = c(2.3, 3.6)))))
}
