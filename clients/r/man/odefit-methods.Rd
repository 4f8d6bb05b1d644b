\name{odefit-methods}
\alias{odefit-methods}
\alias{coef.odefit}
\alias{confint.odefit}
\alias{fitted.odefit}
\alias{logLik.odefit}
\alias{nobs.odefit}
\alias{plot.odefit}
\alias{predict.odefit}
\alias{print.odefit}
\alias{residuals.odefit}
\alias{summary.odefit}
\alias{vcov.odefit}
\title{Methods for a fit}
\description{
  A fit also has \code{print}, \code{summary}, \code{coef}, \code{vcov}, \code{logLik}, \code{nobs} and \code{fitted}, and so
  \code{AIC} and \code{BIC}.
}
\usage{
\method{confint}{odefit}(object, parm, level = 0.95, method = c("wald", "profile", "bootstrap"), ...)
\method{predict}{odefit}(object, times = NULL, ...)
\method{residuals}{odefit}(object, type = c("response", "standardized"), ...)
\method{plot}{odefit}(x, experiments = NULL, observables = NULL, ...)
}
\arguments{
  \item{object, x}{A fit from \code{\link{odefit}}.}
  \item{parm}{The names or places of estimates.}
  \item{level}{Only 0.95.}
  \item{method}{From the standard errors, by profile likelihood, or by simulating and fitting again.}
  \item{times}{Numbers or dates. By default 101 across the data.}
  \item{type}{Measured less fitted, or the same in units of the noise.}
  \item{experiments, observables}{Which to draw. By default the first 12 panels.}
  \item{...}{For \code{predict}, the options of \command{odefit predict}, such as \code{set}, \code{inputs} and \code{subject}.
    For \code{confint}, those of the method. For \code{plot}, graphical parameters.}
}
\value{
  \code{predict} gives a data frame of curves with their 95\% bands. \code{residuals} and \code{fitted} give a number for each
  measurement, in the data's order; \code{odefit_table(fit, "residuals")} says which is which.
}
