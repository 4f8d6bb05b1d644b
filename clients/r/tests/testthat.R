if (nzchar(Sys.getenv("ODEFIT")) || nzchar(Sys.which("odefit"))) {
  testthat::test_check("odefit")
} else {
  message("The tests need the odefit tool.")
}
