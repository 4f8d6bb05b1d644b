# The process that runs `odefit serve`. A forked child leaves its parent's alone, and starts its own.

protocol <- 1

how_to_install <- paste(
  "Install the tool as OdeFit's README says, and put it on the PATH or name it in the environment variable ODEFIT."
)

worker <- new.env()

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "odefit_error"))
}

find_tool <- function() {
  named <- Sys.getenv("ODEFIT")
  found <- unname(Sys.which(if (nzchar(named)) path.expand(named) else "odefit"))
  if (!nzchar(found)) {
    fail(if (nzchar(named)) paste(named, "is not a program. ") else "The odefit tool was not found. ", how_to_install)
  }
  found
}

has_own_worker <- function() {
  !is.null(worker$process) && worker$owner == Sys.getpid()
}

start_worker <- function() {
  if (has_own_worker() && worker$process$is_alive()) {
    return(invisible())
  }
  end_worker()
  tool <- find_tool()
  worker$errors <- tempfile("odefit-")
  # It ends with its input. With cleanup, a forked child's garbage collector could kill it.
  worker$process <- processx::process$new(
    tool, "serve",
    stdin = "|", stdout = "|", stderr = worker$errors, cleanup = FALSE, poll_connection = FALSE, encoding = "UTF-8"
  )
  worker$owner <- Sys.getpid()
  worker$unread <- character()
  greeting <- tryCatch(jsonlite::parse_json(read_line()), error = function(error) NULL)
  if (!is.list(greeting) || is.null(greeting$protocol)) {
    fail(tool, " is too old for this package, or is not OdeFit. ", how_to_install, end_worker())
  }
  if (greeting$protocol != protocol) {
    end_worker()
    fail(
      tool, " is version ", greeting$version, ", with protocol ", greeting$protocol, ", but this package has protocol ",
      protocol, ". The two must be of the same release. ", how_to_install
    )
  }
}

# Returns what the worker wrote to its standard error, to go at the end of a message.
end_worker <- function() {
  if (!has_own_worker()) {
    return("")
  }
  process <- worker$process
  worker$process <- NULL
  close(process$get_input_connection())
  process$wait(1000)
  process$kill()
  said <- readLines(worker$errors, n = 20, warn = FALSE)
  unlink(worker$errors)
  paste(c(if (length(said) > 0) "\nIt said:", said), collapse = "\n")
}

send_line <- function(line) {
  bytes <- c(charToRaw(enc2utf8(line)), as.raw(10))
  # If the worker has died, the next read says so.
  try(silent = TRUE, {
    for (first in seq(1, length(bytes), by = 65536)) {
      rest <- bytes[first:min(length(bytes), first + 65535)]
      while (length(rest <- worker$process$write_input(rest)) > 0) Sys.sleep(0.0005)
    }
  })
}

# NULL once the worker has ended. An interrupt is let in only while waiting, so that it cannot cut a message in two.
read_line <- function() {
  repeat {
    last <- length(worker$unread)
    end <- if (last > 0) regexpr("\n", worker$unread[last], fixed = TRUE) else -1
    if (end > 0) {
      chunk <- worker$unread[last]
      line <- paste(c(worker$unread[-last], substr(chunk, 1, end - 1)), collapse = "")
      worker$unread <- substr(chunk, end + 1, nchar(chunk))
      return(line)
    }
    if (!worker$process$is_incomplete_output()) {
      return(NULL)
    }
    allowInterrupts(worker$process$poll_io(200))
    worker$unread <- c(worker$unread, worker$process$read_output())
  }
}

receive <- function() {
  line <- read_line()
  if (is.null(line)) {
    fail(
      "OdeFit's worker process ended before it answered, as when the memory runs out. ",
      "Earlier results are unharmed, and the next call starts a new worker.", end_worker()
    )
  }
  jsonlite::parse_json(line)
}

.onUnload <- function(path) {
  end_worker()
}
