# A fit, which holds its own result folder in memory, and the commands that work from one.

new_fit <- function(reply, zone = NULL) {
  # An environment, so that profiles and the like stay with the fit.
  folder <- new.env(parent = emptyenv())
  folder$files <- lapply(reply$files, jsonlite::base64_dec)
  fit <- structure(list(folder = folder, zone = zone, text = reply$text), class = "odefit")
  result <- jsonlite::parse_json(read_file(fit, "result.json"))
  fit$status <- result$status
  fit$parameters <- by_name(decode_frame(reply$parameters))
  fit$derived <- by_name(decode_frame(reply$derived))
  fit$warnings <- warning_frame(result$warnings)
  fit$result <- result
  fit
}

read_file <- function(fit, name) {
  text <- rawToChar(fit$folder$files[[name]])
  Encoding(text) <- "UTF-8"
  text
}

# The caller deletes the folder.
write_folder <- function(fit) {
  if (!inherits(fit, "odefit")) {
    fail("A fit is needed here, not a ", class(fit)[1], ". Make one with odefit(), or open one with odefit_load().")
  }
  folder <- tempfile("odefit-")
  for (name in names(fit$folder$files)) {
    dir.create(dirname(file.path(folder, name)), showWarnings = FALSE, recursive = TRUE)
    writeBin(fit$folder$files[[name]], file.path(folder, name))
  }
  folder
}

# With `keeps`, what the command adds to the folder stays with the fit. So does unfinished work, to be resumed.
run_on <- function(fit, command, arguments = list(), options = list(), keeps = FALSE) {
  folder <- write_folder(fit)
  on.exit(unlink(folder, recursive = TRUE))
  keep <- function() {
    names <- list.files(folder, recursive = TRUE, all.files = TRUE)
    files <- lapply(file.path(folder, names), function(path) readBin(path, "raw", file.size(path)))
    assign("files", structure(files, names = names), envir = fit$folder)
  }
  reply <- run_command(command, c(list(folder), arguments), options, keep)
  if (keeps) keep()
  issue_warnings(reply$warnings)
  reply
}

add_intervals <- function(fit, command, options) {
  document <- jsonlite::parse_json(run_on(fit, command, options = c(options, json = TRUE), keeps = TRUE)$text)
  c(document$parameters, document$derived)
}

odefit_table <- function(fit, name) {
  decode_frame(run_on(fit, "table", list(name))$table, fit$zone)
}

odefit_profile <- function(fit, parameters = NULL, ...) {
  entries <- add_intervals(fit, "profile", list(parameters = parameters, ...))
  frame_of_entries(entries, c("value", "lower", "upper"), c("lowerEnd", "upperEnd"))
}

odefit_bootstrap <- function(fit, samples = NULL, ...) {
  frame_of_entries(add_intervals(fit, "bootstrap", list(samples = samples, ...)), c("value", "stderr", "lower", "upper"))
}

odefit_sample <- function(fit, ...) {
  reply <- run_on(fit, "sample", options = list(...), keeps = TRUE)
  document <- jsonlite::parse_json(read_file(fit, "posterior.json"))
  entries <- c(document$parameters, document$derived, document$subjects)
  outcome(
    reply,
    converged = document$converged,
    summary = frame_of_entries(entries, c("mean", "sd", "median", "lower", "upper", "rhat", "ess", "tailEss")),
    draws = odefit_table(fit, "posterior"),
    divergences = document$divergences
  )
}

odefit_validate <- function(fit, data = NULL, ...) {
  reply <- run_on(fit, "validate", encode_tables(data), list(...), keeps = TRUE)
  document <- jsonlite::parse_json(read_file(fit, "validation.json"))
  outcome(
    reply,
    status = document$status,
    scores = frame_of_entries(document$observables, c("count", "rmse", "fitPercent", "coverage")),
    log_likelihood = document$logLikelihood,
    estimated = unlist(document$estimated)
  )
}

odefit_report <- function(fit, file = tempfile("report-", fileext = ".html"), ...) {
  if (file.exists(file)) {
    fail(file, " exists, and would be overwritten. Delete it, or give another name.")
  }
  run_on(fit, "report", options = list(...), keeps = TRUE)
  writeBin(fit$folder$files[["report.html"]], file)
  file
}

odefit_export <- function(fit, to, out = NULL, ...) {
  reply <- run_on(fit, "export", options = list(to = to, out = if (!is.null(out)) path.expand(out), ...))
  issue_warnings(lapply(reply$notes, function(note) list(code = "", message = note)))
  if (is.null(out)) reply$text else invisible(out)
}

odefit_save <- function(fit, folder) {
  run_on(fit, "save", list(path.expand(folder)))
  invisible(fit)
}

# A list that prints as the command does.
printed <- function(.text, ...) {
  structure(list(...), text = .text, class = "odefit_printed")
}

# The same for a command's reply, with its warnings.
outcome <- function(.reply, ...) {
  warnings <- warning_frame(.reply$warnings)
  printed(paste0(.reply$text, warning_lines(warnings)), ..., warnings = warnings)
}

warning_frame <- function(entries) {
  data.frame(code = field(entries, "code", ""), message = field(entries, "message", ""))
}

warning_lines <- function(warnings) {
  paste(sprintf("%s\n", strwrap(sprintf("warning: %s", warnings$message), exdent = 2)), collapse = "")
}
