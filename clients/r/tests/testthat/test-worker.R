skip_if_not(Sys.info()[["sysname"]] == "Linux")

is_running <- function(id) {
  status <- tryCatch(readLines(sprintf("/proc/%d/stat", id)), condition = function(condition) ") Z")
  # A process that ends while its file is open leaves no line.
  !all(grepl(") Z", status, fixed = TRUE))
}

expect_ending <- function(id) {
  for (i in 1:3000) if (is_running(id)) Sys.sleep(0.02)
  testthat::expect_false(is_running(id))
}

# Fits for ever, and calls `action` once there is progress to show.
fit_until <- function(action) {
  original <- receive
  testthat::local_mocked_bindings(receive = function() {
    if (is.null(action)) {
      return(original())
    }
    if (has_progress) {
      action()
      action <<- NULL
    }
    message <- original()
    has_progress <<- grepl("start", paste(message$progress, ""))
    message
  })
  has_progress <- FALSE
  odefit("x' = r*x*(1 - x/K)", data.frame(t = 0:5, x = c(2, 4.4, 9.3, 17, 27.5, 37)), starts = 1e5, threads = 1)
}

test_that("a kill in mid-fit is an error, and costs nothing else", {
  fit <- odefit(logistic, growth)
  expected <- predict(fit, 9)
  expect_error(fit_until(function() worker$process$kill(close_connections = FALSE)), "ended before it answered")
  expect_identical(predict(fit, 9), expected)
})

test_that("an interrupt keeps the best fit, and the worker", {
  skip_if(any(grepl("^SigIgn:.*[2367abef]$", readLines("/proc/self/status"))), "SIGINT is ignored, as in a background job")
  odefit(logistic, growth)
  id <- worker$process$get_pid()
  sent <- FALSE
  stopped <- suppressWarnings(fit_until(function() {
    if (!sent) tools::pskill(Sys.getpid(), tools::SIGINT)
    sent <<- TRUE
  }))
  expect_identical(stopped$status, "cancelled")
  expect_equal(coef(stopped)[["r"]], 0.8, tolerance = 0.1)
  expect_identical(odefit(logistic, growth)$status, "converged")
  expect_identical(worker$process$get_pid(), id)
})

test_that("forked processes get their own workers", {
  fit <- odefit(logistic, growth)
  id <- worker$process$get_pid()
  answers <- parallel::mclapply(1:4, mc.cores = 2, function(factor) {
    list(fit = odefit(logistic, transform(growth, x = x * factor)), id = worker$process$get_pid(), gc())
  })
  expect_equal(sapply(answers, function(each) predict(each$fit, 9)$x), predict(fit, 9)$x * 1:4, tolerance = 1e-4)
  for (each in answers) expect_ending(each$id)
  expect_identical(worker$process$get_pid(), id)
})

test_that("the worker ends with its parent", {
  script <- "invisible(odefit::odefit_example()); cat(odefit:::worker$process$get_pid()); tools::pskill(Sys.getpid(), 9)"
  parent <- processx::run(file.path(R.home("bin"), "Rscript"), c("-e", script), error_on_status = FALSE)
  expect_match(parent$stdout, "^[0-9]+$")
  expect_ending(as.integer(parent$stdout))
})

test_that("a wrong tool is explained", {
  end_worker()
  named <- Sys.getenv("ODEFIT")
  on.exit(Sys.setenv(ODEFIT = named))
  Sys.setenv(ODEFIT = (tool <- tempfile()))
  expect_error(odefit(logistic, growth), "is not a program. Install")
  writeLines(c("#!/bin/sh", "echo 'error: There is no command' >&2"), tool)
  Sys.chmod(tool)
  expect_error(odefit(logistic, growth), "too old for this package.*no command")
  writeLines(c("#!/bin/sh", "echo '{\"protocol\": 99, \"version\": \"9.0.0\"}'; cat"), tool)
  expect_error(odefit(logistic, growth), "version 9.0.0, with protocol 99")
})
