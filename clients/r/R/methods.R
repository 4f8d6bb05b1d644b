# R's usual methods for a fitted model.

print.odefit <- function(x, ...) {
  cat(x$text, warning_lines(x$warnings), sep = "")
  invisible(x)
}

print.odefit_printed <- function(x, ...) {
  cat(attr(x, "text"))
  invisible(x)
}

summary.odefit <- function(object, ...) {
  correlation <- object$result$correlations
  correlation <- matrix(
    as.numeric(unlist(lapply(correlation, field, NULL, NA_real_))), length(correlation),
    dimnames = list(names(correlation), names(correlation))
  )
  shown <- utils::capture.output({
    print(object)
    if (nrow(correlation) > 1) {
      cat("\ncorrelations\n")
      print(round(correlation, 2))
    }
  })
  printed(
    paste0(shown, "\n", collapse = ""),
    status = object$status, coefficients = as.matrix(object$parameters), derived = object$derived,
    observables = frame_of_entries(object$result$observables, c("count", "rss", "sigma")),
    correlation = correlation, warnings = object$warnings
  )
}

coef.odefit <- function(object, ...) {
  structure(object$parameters$value, names = rownames(object$parameters))
}

# NA for an estimate that has no standard error, as lm() gives for an aliased one.
vcov.odefit <- function(object, ...) {
  known <- as.matrix(by_name(odefit_table(object, "covariance")))
  names <- rownames(object$parameters)
  places <- match(names, rownames(known))
  matrix(known[places, places], length(names), dimnames = list(names, names))
}

confint.odefit <- function(object, parm, level = 0.95, method = c("wald", "profile", "bootstrap"), ...) {
  if (!identical(level, 0.95)) {
    fail("OdeFit's intervals are 95% ones. Leave out level.")
  }
  estimates <- rbind(object$parameters, object$derived)
  parm <- if (missing(parm)) NULL else if (is.numeric(parm)) rownames(estimates)[parm] else parm
  intervals <- switch(match.arg(method),
    wald = if (is.null(parm)) object$parameters else estimates,
    profile = odefit_profile(object, parm, ...),
    bootstrap = odefit_bootstrap(object, ...)
  )
  intervals <- as.matrix(intervals[c("lower", "upper")])
  colnames(intervals) <- c("2.5 %", "97.5 %")
  if (is.null(parm) || match.arg(method) == "profile") {
    return(intervals)
  }
  if (!all(parm %in% rownames(intervals))) {
    fail("There is no estimate '", setdiff(parm, rownames(intervals))[1], "'. There are: ", toString(rownames(intervals)), ".")
  }
  intervals[parm, , drop = FALSE]
}

logLik.odefit <- function(object, ...) {
  result <- object$result
  if (is.null(result$logLikelihood)) {
    fail("This fit has no likelihood. Fit it with the default method, and check that it converges.")
  }
  structure(result$logLikelihood, df = round(result$aic / 2 + result$logLikelihood), nobs = nobs(object), class = "logLik")
}

nobs.odefit <- function(object, ...) {
  sum(field(object$result$observables, "count", 0L))
}

residuals.odefit <- function(object, type = c("response", "standardized"), ...) {
  odefit_table(object, "residuals")[[c(response = "residual", standardized = "standardized")[[match.arg(type)]]]]
}

fitted.odefit <- function(object, ...) {
  odefit_table(object, "residuals")$fitted
}

predict.odefit <- function(object, times = NULL, ...) {
  if (is.data.frame(times) || "newdata" %in% names(list(...))) {
    fail("predict() takes the times as a vector, and a table of other inputs or doses as inputs = frame.")
  }
  if (inherits(times, "Date") && !is.null(object$zone)) {
    times <- as.POSIXct(format(times), tz = object$zone)
  }
  decode_frame(run_on(object, "predict", options = list(times = times, ...))$table, object$zone)
}
