# nlmixr2's FOCE-I from good guesses. Usage: population.R NAME DATA.csv
# It writes the study's data, which comes from nlmixr2data, and fits once to compile. Then each line of input is one timed fit.
# nlmixr2 reads its models as a language of its own, and lintr may run where it is not installed.
# nolint start: object_usage_linter.
suppressMessages(library(nlmixr2))
rxode2::setRxThreads(1)
arguments <- commandArgs(trailingOnly = TRUE)

theophylline <- function() {
  ini({
    tka <- 0.45
    tcl <- 1
    tv <- 3.45
    eta_ka ~ 0.6
    eta_cl ~ 0.3
    eta_v ~ 0.1
    sigma <- 0.7
  })
  model({
    ka <- exp(tka + eta_ka)
    cl <- exp(tcl + eta_cl)
    v <- exp(tv + eta_v)
    d / dt(gut) <- -ka * gut
    d / dt(central) <- ka * gut - cl / v * central
    conc <- central / v
    conc ~ add(sigma)
  })
}

warfarin <- function() {
  ini({
    tka <- 0
    tcl <- -2
    tv <- 2
    delay <- c(0, 0.8, 1.5)
    eta_ka ~ 0.6
    eta_cl ~ 0.1
    eta_v ~ 0.1
    additive <- 0.3
    relative <- 0.1
  })
  model({
    ka <- exp(tka + eta_ka)
    cl <- exp(tcl + eta_cl) * (WT / 70)^0.75
    v <- exp(tv + eta_v) * WT / 70
    d / dt(gut) <- -ka * gut
    alag(gut) <- delay
    d / dt(central) <- ka * gut - cl / v * central
    conc <- central / v
    conc ~ add(additive) + prop(relative) + combined1()
  })
}

rows <- if (arguments[1] == "theophylline") nlmixr2data::theo_sd else subset(nlmixr2data::warfarin, dvid == "cp")
names(rows) <- toupper(names(rows))
rows <- transform(rows[c("ID", "TIME", "DV", "AMT", "EVID", "WT")], EVID = as.integer(EVID != 0))
write.csv(rows, arguments[2], row.names = FALSE)

input <- file("stdin", "r")
study <- suppressMessages(rxode2::rxode2(get(arguments[1])))
fit <- function() {
  control <- foceiControl(print = 0, calcTables = FALSE, compress = FALSE)
  capture.output(result <- suppressWarnings(suppressMessages(nlmixr2(study, rows, "focei", control))))
  result
}
# nolint end
invisible(fit())
cat("ready\n")
flush(stdout())
while (length(readLines(input, 1)) > 0) {
  used <- system.time(result <- fit())
  cat(sprintf('{"Seconds": %f, "LogLikelihood": %f}\n', used[["user.self"]] + used[["sys.self"]], as.numeric(logLik(result))))
  flush(stdout())
}
