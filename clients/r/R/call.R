# One request and its reply.

# Runs a command. The reply's warnings are left for the caller to issue, once it has kept what it needs.
# `if_interrupted` is called when the worker has stopped in good order with no result.
run_command <- function(command, arguments = list(), options = list(), if_interrupted = function() NULL) {
  if (length(options) > 0 && (is.null(names(options)) || !all(nzchar(names(options))))) {
    fail("An option has no name. Write it like guess = c(r = 1).")
  }
  is_quiet <- isTRUE(options[["quiet"]])
  options <- options[names(options) != "quiet" & !vapply(options, is.null, TRUE)]
  request <- list(
    language = "R", command = command, directory = getwd(), arguments = lapply(unname(arguments), plain),
    options = structure(lapply(options, plain), names = as.character(names(options)))
  )
  reply <- exchange(jsonlite::toJSON(request, auto_unbox = TRUE, digits = I(17), null = "null", na = "null"), is_quiet)
  if (reply$is_interrupted) {
    if_interrupted()
    pass_interrupt()
  }
  if (!is.null(reply$error)) {
    if (is.null(reply$files)) fail(reply$error)
    # The fit was made, and only writing it failed.
    reply$warnings <- c(reply$warnings, list(list(code = "", message = reply$error)))
  }
  if (reply$status == 130 && !nzchar(reply$text)) {
    fail("OdeFit's worker process was told to end before it had a result. Call again.")
  }
  reply
}

# The first interrupt cancels the work. A second, or any other way out, ends the worker, which is in mid-request.
exchange <- function(request, is_quiet) {
  is_answered <- FALSE
  is_long <- FALSE
  was_long <- NULL
  drawn <- 0
  on.exit({
    if (!is_answered) end_worker()
    if (drawn > 0) cat("\r", strrep(" ", drawn), "\r", sep = "", file = stderr())
  })
  start_worker()
  send_line(request)
  suspendInterrupts({
    while (!is_answered) {
      message <- if (is.null(was_long)) tryCatch(receive(), interrupt = function(condition) NULL) else receive()
      if (is.null(message)) {
        was_long <- is_long
        send_line("cancel")
      } else if (is.null(message$progress)) {
        is_answered <- TRUE
      } else {
        is_long <- TRUE
        if (!is_quiet && interactive()) {
          cat("\r", formatC(message$progress, width = -drawn), sep = "", file = stderr())
          drawn <- nchar(message$progress)
        }
      }
    }
  })
  # Short work has nothing worth keeping, and an interrupt must be able to stop a loop of it.
  message$is_interrupted <- !is.null(was_long) && !(was_long && nzchar(message$text))
  message
}

pass_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

issue_warnings <- function(warnings) {
  for (each in warnings) {
    warning(warningCondition(each$message, code = each$code, class = "odefit_warning"))
  }
}

run_warning <- function(...) {
  reply <- run_command(...)
  issue_warnings(reply$warnings)
  reply
}
