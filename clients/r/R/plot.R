plot.odefit <- function(x, experiments = NULL, observables = NULL, ...) {
  rows <- odefit_table(x, "residuals")
  experiments <- choose_among(experiments, unique(rows$experiment), "experiment")
  observables <- choose_among(observables, unique(rows$observable), "observable")
  panels <- unique(rows[rows$experiment %in% experiments & rows$observable %in% observables, c("experiment", "observable")])
  if (nrow(panels) > 12) {
    message("Drawing 12 of ", nrow(panels), " panels. Choose others with experiments and observables.")
    panels <- panels[1:12, ]
  }
  has_several <- length(x$result$experiments) > 1
  if (nrow(panels) > 1) {
    before <- graphics::par(mfrow = grDevices::n2mfrow(nrow(panels)), mar = c(4, 4, if (has_several) 2 else 1, 1))
    on.exit(graphics::par(before))
  }
  for (i in seq_len(nrow(panels))) {
    experiment <- panels$experiment[i]
    own <- rows[rows$experiment == experiment & rows$observable == panels$observable[i], ]
    labels <- list(xlab = x$result$time$column, ylab = panels$observable[i], main = if (has_several) experiment)
    plot_series(own, curve_through(x, own), labels, ...)
  }
  invisible(x)
}

# The usual times and the measurements' own, which are closest where the curve changes fastest.
curve_through <- function(fit, rows) {
  at <- function(times) predict(fit, times, experiment = rows$experiment[1], output = rows$observable[1])
  at(sort(unique(c(suppressWarnings(at(NULL))$t, rows$t))))
}

choose_among <- function(chosen, all, what) {
  unknown <- setdiff(as.character(chosen), all)
  if (length(unknown) > 0) {
    fail("There is no ", what, " '", unknown[1], "'. There are: ", toString(all, width = 200), ".")
  }
  if (is.null(chosen)) all else as.character(chosen)
}

# The measurements over the curve and its 95% bands: the darker is for the curve, and the lighter for a new measurement.
plot_series <- function(rows, curve, labels, ...) {
  name <- rows$observable[1]
  time_of <- function(table) if (inherits(table[["date"]], c("Date", "POSIXct"))) as.POSIXct(table[["date"]]) else table$t
  time <- time_of(curve)
  bands <- lapply(c("_prediction", ""), function(kind) curve[paste0(name, kind, c("_lower", "_upper"))])
  heights <- c(rows$measured, curve[[name]], unlist(bands))
  heights <- heights[is.finite(heights) & (heights > 0 | !any(grepl("y", list(...)$log)))]
  frame <- c(list(x = range(time), y = range(heights), type = "n"), labels)
  do.call(graphics::plot, utils::modifyList(frame, list(...)))
  for (band in bands) {
    shade <- grDevices::adjustcolor("steelblue", 0.2)
    outline <- data.frame(x = c(time, rev(time)), y = pmax(c(band[[1]], rev(band[[2]])), min(heights)))
    graphics::polygon(outline[is.finite(outline$y), ], col = shade, border = NA)
  }
  graphics::lines(time, curve[[name]], col = "steelblue4", lwd = 2)
  side <- if (is.null(rows[["censored"]])) "" else rows[["censored"]]
  graphics::points(time_of(rows), rows$measured, pch = ifelse(side %in% "below", 6, ifelse(side %in% "above", 2, 20)))
}
