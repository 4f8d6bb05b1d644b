\name{odefit_discover}
\alias{odefit_discover}
\title{Discover equations}
\description{
  Finds the equations that data obeys, or the terms that a model lacks.
}
\usage{
odefit_discover(data, model = NULL, ..., out = NULL)
}
\arguments{
  \item{data}{As for \code{\link{odefit}}.}
  \item{model}{The part that is known, as text or a path.}
  \item{...}{The options of the command, such as \code{degree = 2} or \code{terms = c("sin(x)", "x/(2 + x)")}.}
  \item{out}{A folder for the result.}
}
\value{
  A list. \code{status} is \code{"failed"} if no candidate fits. \code{model} is the best candidate's text, and \code{fit} an
  ordinary fit of it. The data frame \code{terms} has each term's value, standard error and probability, and \code{candidates}
  has each candidate's weight and coefficients. Read the \code{warnings} too.
}
