test_that("doubles come back bit for bit", {
  set.seed(1)
  times <- cumsum(runif(6000, 1e-4, 1e-3))
  frame <- data.frame(t = times, x = exp(-times) + rnorm(6000, 0, 0.01), spare = runif(6000) * 10^sample(-300:300, 6000, TRUE))
  rows <- odefit_table(suppressWarnings(odefit("x' = -k*x", frame)), "residuals")
  expect_identical(unname(rows[c("t", "measured", "spare")]), unname(frame))
})

test_that("names may hold anything", {
  names <- c('say "so"', "two\nlines", "it's, a=b", "=SUM(A1)", "NA", "007", "--help", "za\u017c\\\u00f3 \U0001F9EA")
  header <- 'x "raw",\nmg/L'
  frame <- do.call(rbind, lapply(names, function(name) cbind(growth, run = factor(name))))
  names(frame) <- c("t", header, "the\nrun")
  fit <- suppressWarnings(odefit(logistic, frame, experiment = "the\nrun", map = c(x = header), exclude = names[3]))
  expect_identical(unique(odefit_table(fit, "residuals")$experiment), names[-3])
  expect_identical(predict(fit, 1, experiment = names[-3])$experiment, names[-3])
  expect_identical(names(coef(fit))[-(1:2)], paste0("x(0)@", names[-3]))
})

test_that("a missing value is no measurement", {
  expect_equal(fitted(odefit(logistic, within(growth, x[4] <- NA))), fitted(odefit(logistic, growth[-4, ])), tolerance = 1e-6)
})

test_that("dates come back as they went", {
  expected <- logLik(odefit(logistic, growth))
  # The clocks change on the 29th.
  instants <- as.POSIXct("2020-03-25 08:30:00.25", tz = "Europe/Berlin") + 86400 * growth$t
  for (dates in list(as.Date("2020-03-25") + growth$t, instants)) {
    fit <- odefit(logistic, data.frame(time = dates, x = growth$x))
    expect_identical(logLik(fit), expected)
    expect_identical(odefit_table(fit, "residuals")$date, dates)
    expect_identical(predict(fit, dates)$t, growth$t)
  }
  expect_identical(logLik(odefit(logistic, transform(growth, t = as.difftime(t, units = "mins")))), expected)
  expect_identical(logLik(odefit(logistic, as.matrix(growth))), expected)
})
