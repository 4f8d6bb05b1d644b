\name{odefit}
\alias{odefit}
\alias{odefit_load}
\alias{odefit_save}
\alias{odefit_check}
\title{Fit differential equations to data}
\description{
  \code{odefit} estimates a model's parameters and states, with no starting guess. \code{odefit_check} shows how the model and
  the data are read, without fitting. \code{odefit_save} writes a result folder with its report, and \code{odefit_load} reads one.
}
\usage{
odefit(model, data = NULL, ...)
odefit_check(model, data = NULL, ...)
odefit_save(fit, folder)
odefit_load(folder)
}
\arguments{
  \item{model}{The equations as text, or the path of an \file{.ode}, SBML or PEtab file.}
  \item{data}{A data frame, paths of files, or a list of data frames whose names are the experiments'.}
  \item{...}{The options of the command \command{odefit fit}, with underscores for hyphens: \code{guess = c(r = 1)},
    \code{fix = c(K = 50)}, \code{experiment = "ID"}, \code{time_limit = 30}.}
  \item{fit}{A fit.}
  \item{folder}{The path of a result folder.}
}
\details{
  The work is done by the \command{odefit} tool that the environment variable \env{ODEFIT} names, or else the one on the
  \env{PATH}. Bad input is an error of class \code{odefit_error}. Warnings have the class \code{odefit_warning} and a \code{code}.
  Once progress is showing, an interrupt returns the best fit so far.
}
\value{
  A list of class \code{odefit}, with the \link[=odefit-methods]{usual methods}. Trust it only if it converged.
  \item{status}{\code{"converged"}, \code{"iteration-limit"}, \code{"time-limit"}, \code{"cancelled"} or \code{"failed"}.}
  \item{parameters, derived}{Each estimate's and reported quantity's value, standard error and 95\% interval.}
  \item{warnings}{Their codes and messages.}
  \item{result}{All of \file{result.json}.}
}
\examples{
\dontshow{if (nzchar(Sys.getenv("ODEFIT")) || nzchar(Sys.which("odefit"))) withAutoprint(\{}
growth <- data.frame(t = c(0, 1, 2, 3, 4, 6, 8), x = c(2.1, 4.4, 9.3, 17.0, 27.5, 43.2, 48.9))
fit <- odefit("x' = r*x*(1 - x/K)", growth)
confint(fit)
predict(fit, times = c(9, 10))
\dontshow{\})}
}
