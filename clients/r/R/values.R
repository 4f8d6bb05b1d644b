# R's values and data frames to the protocol's, and back. Doubles travel as their bytes.

plain <- function(value) {
  if (inherits(value, "odefit_frame")) {
    unclass(value)
  } else if (is.data.frame(value)) {
    unclass(encode_frame(value))
  } else if (inherits(value, c("Date", "POSIXt", "factor"))) {
    as_texts(value)
  } else if (inherits(value, "difftime") || !(is.atomic(value) || is.list(value))) {
    fail("OdeFit cannot take a ", class(value)[1], " here. Give a number, a text, a date or a vector of them.")
  } else if (is.list(value) || !is.null(names(value))) {
    lapply(as.list(value), plain)
  } else if (is.numeric(value) && !all(is.finite(value))) {
    paste(value)
  } else {
    as.vector(value)
  }
}

as_texts <- function(values, zone = "") {
  if (inherits(values, "POSIXt")) {
    # %OS cuts the fraction off, and does not round it.
    format(as.POSIXct(values) + 5e-7, paste0("%Y-%m-%dT%H:%M:%OS6", zone), tz = "UTC")
  } else if (inherits(values, "difftime")) {
    unit <- c(secs = "s", mins = "min", hours = "h", days = "days", weeks = "weeks")[[units(values)]]
    ifelse(is.na(values), NA, paste(formatC(as.numeric(values), digits = 17, format = "fg"), unit))
  } else {
    enc2utf8(as.character(values))
  }
}

encode_frame <- function(frame, name = NULL) {
  columns <- Map(function(name, values) {
    if (!is.null(dim(values)) && length(values) != nrow(frame)) {
      fail("The column '", name, "' holds a table. Give each of its columns a place of its own.")
    }
    if ((is.numeric(values) || is.logical(values)) && !inherits(values, "integer64")) {
      list(name = name, numbers = encode_bytes(writeBin(as.double(values), raw(), endian = "little")))
    } else {
      list(name = name, texts = I(as_texts(values, "Z")))
    }
  }, enc2utf8(names(frame)), frame, USE.NAMES = FALSE)
  structure(list(name = name, columns = columns), class = "odefit_frame")
}

# One table, a vector of paths, or a list of frames, whose names are the experiments'.
encode_tables <- function(data) {
  if (is.character(data) && is.null(dim(data))) {
    return(as.list(path.expand(unname(data))))
  }
  if (is.list(data) && !is.data.frame(data) && any(vapply(data, is.data.frame, TRUE))) {
    names <- if (is.null(names(data))) paste0("data", seq_along(data)) else names(data)
    return(Map(function(each, name) encode_frame(as_frame(each), name), data, names, USE.NAMES = FALSE))
  }
  if (is.null(data)) list() else list(encode_frame(as_frame(data)))
}

as_frame <- function(table) {
  if (stats::is.ts(table) && !is.null(colnames(table))) {
    return(data.frame(t = as.numeric(stats::time(table)), table, check.names = FALSE))
  }
  if (is.null(if (is.matrix(table)) colnames(table) else if (is.list(table)) names(table))) {
    fail("The data has no named columns. Give a data frame or a file.")
  }
  if (is.list(table) && !is.data.frame(table) && length(unique(lengths(table))) > 1) {
    fail("The data's columns differ in length. Give a data frame.")
  }
  as.data.frame(table, check.names = FALSE)
}

# The time zone in which to give dates back; NULL if the data has no clock times.
zone_of <- function(data) {
  for (each in if (is.list(data)) data) {
    zone <- if (inherits(each, "POSIXt")) c(attr(each, "tzone"), "")[1] else if (is.data.frame(each)) zone_of(each)
    if (!is.null(zone)) {
      return(zone)
    }
  }
  NULL
}

encode_bytes <- function(bytes) {
  gsub("\n", "", jsonlite::base64_enc(bytes), fixed = TRUE)
}

decode_doubles <- function(text) {
  bytes <- jsonlite::base64_dec(text)
  values <- readBin(bytes, "double", length(bytes) / 8, endian = "little")
  replace(values, is.nan(values), NA)
}

# Where times were dates, a column `date` follows `t`.
decode_frame <- function(columns, zone = NULL) {
  has_date <- any(vapply(columns, function(column) column$name == "date", TRUE))
  values <- lapply(columns, function(column) {
    own <- list(if (is.null(column$texts)) decode_doubles(column$numbers) else field(column$texts, NULL, NA_character_))
    names(own) <- column$name
    if (!is.null(column$dates)) {
      own[[if (has_date) "t_date" else "date"]] <- decode_dates(decode_doubles(column$dates) / 1e6, zone)
    }
    own
  })
  list2DF(do.call(c, values))
}

decode_dates <- function(seconds, zone) {
  if (is.null(zone) && all(seconds %% 86400 == 0)) {
    as.Date(seconds / 86400, origin = "1970-01-01")
  } else {
    as.POSIXct(seconds, origin = "1970-01-01", tz = if (is.null(zone)) "UTC" else zone)
  }
}

# The first column becomes the row names.
by_name <- function(frame) {
  data.frame(frame[-1], row.names = as.character(frame[[1]]), check.names = FALSE)
}

# One field of each entry of a JSON object, or with no name the entries themselves. `absent` stands for null, and gives the type.
field <- function(entries, name, absent) {
  vapply(entries, USE.NAMES = FALSE, FUN.VALUE = absent, function(entry) {
    value <- if (is.null(name)) entry else entry[[name]]
    if (is.null(value)) absent else as.vector(value, typeof(absent))
  })
}

# A row for each entry. A field such as `fitPercent` becomes the column `fit_percent`.
frame_of_entries <- function(entries, numbers, texts = character()) {
  columns <- c(lapply(numbers, field, entries = entries, absent = NA_real_), lapply(texts, field, entries = entries, absent = ""))
  names(columns) <- tolower(gsub("([A-Z])", "_\\1", c(numbers, texts)))
  data.frame(columns, row.names = names(entries))
}
