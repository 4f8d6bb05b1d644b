# The commands that do not begin from a fit.

# Several lines are one text.
encode_model <- function(model) {
  if (!is.character(model) || length(model) == 0) {
    fail("The model must be its text or the path of its file. Give it first, and the data after it.")
  }
  if (length(model) == 1 && file.exists(model)) path.expand(model) else paste(model, collapse = "\n")
}

# Lets `from` be a fit as well as a folder.
run_fits <- function(command, model, data, options) {
  if (inherits(options[["from"]], "odefit")) {
    options$from <- write_folder(options$from)
    on.exit(unlink(options$from, recursive = TRUE))
  }
  for (name in intersect(c("from", "out", "trace"), names(Filter(is.character, options)))) {
    options[[name]] <- path.expand(options[[name]])
  }
  run_warning(command, c(list(encode_model(model)), encode_tables(data)), options)
}

odefit <- function(model, data = NULL, ...) {
  new_fit(run_fits("fit", model, data, list(...)), zone_of(data))
}

odefit_discover <- function(data, model = NULL, ..., out = NULL) {
  if (is.null(out)) {
    out <- tempfile("odefit-")
    on.exit(unlink(out, recursive = TRUE))
  }
  options <- list(model = if (!is.null(model)) encode_model(model), out = path.expand(out), ...)
  reply <- run_warning("discover", encode_tables(data), options)
  fit <- new_fit(run_command("open", list(options$out)), zone_of(data))
  document <- jsonlite::parse_json(read_file(fit, "discovery.json"))
  estimates <- lapply(by_term(document$coefficients), function(name) document$parameters[[name]])
  probabilities <- by_term(document$probabilities)
  terms <- Map(function(term, p) c(estimates[[term]], list(probability = p)), names(probabilities), probabilities)
  candidates <- lapply(document$candidates, function(each) c(list(weight = each$weight), by_term(each$equations)))
  columns <- unique(unlist(lapply(candidates, names)))
  outcome(
    reply,
    status = document$status, model = document$model, fit = fit,
    terms = frame_of_entries(terms, c("value", "stderr", "probability")),
    candidates = list2DF(sapply(columns, field, entries = candidates, absent = NA_real_, simplify = FALSE))
  )
}

# One list for all the states, with names such as "x*y in x'".
by_term <- function(states) {
  named <- Map(function(state, terms) structure(terms, names = sprintf("%s in %s'", names(terms), state)), names(states), states)
  do.call(c, unname(named))
}

odefit_load <- function(folder) {
  new_fit(run_warning("open", list(path.expand(folder))))
}

odefit_simulate <- function(model, times = NULL, ...) {
  decode_frame(run_warning("simulate", list(encode_model(model)), list(times = times, ...))$table)
}

odefit_check <- function(model, data = NULL, ...) {
  printed(run_fits("check", model, data, list(...))$text)
}

odefit_compare <- function(...) {
  fits <- list(...)
  names <- vapply(as.list(substitute(list(...)))[-1], function(each) deparse(each, nlines = 1), "")
  names[nzchar(names(names))] <- names(names)[nzchar(names(names))]
  folders <- character()
  on.exit(unlink(folders, recursive = TRUE))
  for (fit in fits) folders <- c(folders, write_folder(fit))
  reply <- run_warning("compare", as.list(folders), list(json = TRUE, names = make.unique(unname(names))))
  ranking <- jsonlite::parse_json(reply$text)$fits
  names(ranking) <- field(ranking, "folder", "")
  frame_of_entries(ranking, c("estimated", "logLikelihood", "aic", "bic", "aicDifference", "bicDifference", "weight"))
}

odefit_batch <- function(model, data, ..., out = NULL) {
  if (is.null(out)) {
    out <- tempfile("odefit-")
    on.exit(unlink(out, recursive = TRUE))
  }
  read_batch(run_fits("batch", model, data, list(out = out, ...)), out)
}

odefit_merge <- function(folder, ...) {
  merged <- run_warning("merge", list(path.expand(folder)), list(...))
  if (file.exists(file.path(folder, "result.json"))) odefit_load(folder) else read_batch(merged, folder)
}

read_batch <- function(merged, folder) {
  force(merged)
  reply <- run_command("summary", list(path.expand(folder)))
  document <- if (nzchar(reply$text)) jsonlite::parse_json(reply$text)
  by_label <- function(groups) {
    do.call(rbind, Map(function(label, means) {
      data.frame(label, name = names(means), frame_of_entries(means, c("count", "mean", "lower", "upper")), row.names = NULL)
    }, names(groups), groups, USE.NAMES = FALSE))
  }
  outcome(
    merged,
    summary = decode_frame(reply$table), groups = by_label(document$groups), differences = by_label(document$differences)
  )
}

odefit_example <- function(name = NULL, folder = name) {
  if (is.null(name)) {
    lines <- strsplit(run_command("example")$text, "\n", fixed = TRUE)[[1]]
    return(data.frame(name = sub(" .*", "", lines), title = sub("^\\S+ +", "", lines)))
  }
  run_command("example", list(name, path.expand(folder)))
  folder
}
