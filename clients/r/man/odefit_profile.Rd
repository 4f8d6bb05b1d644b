\name{odefit_profile}
\alias{odefit_profile}
\alias{odefit_bootstrap}
\alias{odefit_validate}
\alias{odefit_compare}
\alias{odefit_table}
\alias{odefit_report}
\alias{odefit_export}
\title{Work from a fit}
\description{
  Intervals, scores on other data, a ranking of fits, a fit's tables, its report, and its model for other programs. Profiles, a
  bootstrap and a validation stay with the fit and its copies, and \code{\link{odefit_save}} writes them.
}
\usage{
odefit_profile(fit, parameters = NULL, ...)
odefit_bootstrap(fit, samples = NULL, ...)
odefit_validate(fit, data = NULL, ...)
odefit_compare(...)
odefit_table(fit, name)
odefit_report(fit, file = tempfile("report-", fileext = ".html"), ...)
odefit_export(fit, to, out = NULL, ...)
}
\arguments{
  \item{fit}{A fit from \code{\link{odefit}}.}
  \item{parameters}{What to profile. By default every parameter and reported quantity.}
  \item{samples}{How many data sets to simulate. By default 500.}
  \item{data}{Other measurements. By default the rows that the fit left out.}
  \item{name}{\code{"estimates"}, \code{"residuals"}, \code{"states"}, \code{"predicted"}, \code{"covariance"} or
    \code{"trace"}; once they are made, \code{"profile"}, \code{"bootstrap"} or \code{"posterior"}.}
  \item{file}{A new file for the page.}
  \item{to}{\code{"ode"}, \code{"sbml"}, \code{"petab"} or \code{"python"}.}
  \item{out}{Where to write the model. Without it, its text is returned.}
  \item{...}{The options of the command of that name. For \code{odefit_compare}, fits of the same data, which may be named.}
}
\value{
  A data frame; but \code{odefit_validate} gives a list with \code{scores}, \code{log_likelihood}, \code{warnings} and what
  was \code{estimated}, and \code{odefit_report} gives the file's path.
}
