\name{odefit_batch}
\alias{odefit_batch}
\alias{odefit_merge}
\alias{odefit_simulate}
\alias{odefit_example}
\title{Many fits, simulations and examples}
\description{
  \code{odefit_batch} fits each experiment on its own, and \code{odefit_merge} joins the parts that shards have written.
  \code{odefit_simulate} solves a model at given values. \code{odefit_example} lists the examples, or writes one out.
}
\usage{
odefit_batch(model, data, ..., out = NULL)
odefit_merge(folder, ...)
odefit_simulate(model, times = NULL, ...)
odefit_example(name = NULL, folder = name)
}
\arguments{
  \item{model, data}{As for \code{\link{odefit}}.}
  \item{out}{A folder for the summary and the overview. With it, an interrupted batch goes on where it stopped.}
  \item{folder}{The folder that the shards wrote to, or that the example goes to.}
  \item{times}{The times to give the states at.}
  \item{name}{Which example.}
  \item{...}{The options of the command of that name, such as \code{by = "strain"} or \code{set = c(k = 0.5, x = 1)}.}
}
\value{
  A batch is a list of data frames: \code{summary}, \code{warnings}, and with \code{by} also \code{groups} and
  \code{differences}. A merge gives a batch or a fit. A simulation is a data frame.
}
