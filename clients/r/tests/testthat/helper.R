logistic <- "x' = r*x*(1 - x/K)"
growth <- data.frame(t = c(0, 1, 2, 3, 4, 6, 8), x = c(2.1, 4.4, 9.3, 17.0, 27.5, 43.2, 48.9))

# Runs the command itself, and reads the JSON that it prints.
command_json <- function(...) {
  jsonlite::parse_json(processx::run(find_tool(), c(..., "--json"))$stdout)
}
