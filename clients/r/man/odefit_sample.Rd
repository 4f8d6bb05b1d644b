\name{odefit_sample}
\alias{odefit_sample}
\title{Sample the posterior}
\description{
  Draws from the exact posterior of a fit by NUTS, and checks the chains. The draws stay with the fit, and \code{predict} and
  \code{\link{odefit_report}} then use them.
}
\usage{
odefit_sample(fit, ...)
}
\arguments{
  \item{fit}{A fit from \code{\link{odefit}}.}
  \item{...}{The options of the command, such as \code{chains}, \code{draws} and \code{seed}.}
}
\value{
  A list with \code{converged}, the number of \code{divergences}, and three data frames: \code{warnings}, \code{summary}, and
  \code{draws}, which the posterior package's \code{as_draws_df} takes.
}
