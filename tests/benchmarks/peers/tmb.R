# Rscript tmb.R JOB.json, in the folder of the built models. Compiles them if need be, then evaluates and times one.
suppressMessages(library(TMB))
job <- jsonlite::fromJSON(commandArgs(TRUE)[1])
if (!file.exists(dynlib("models"))) {
  # safebounds = FALSE leaves out the index checks, as one does once a model works.
  stopifnot(compile("models.cpp", flags = job$flags, safebounds = FALSE, libinit = FALSE, framework = "CppAD") == 0)
}
dyn.load(dynlib("models"))
model <- MakeADFun(c(job$data, name = job$name), list(x = job$points[1, ]), DLL = "models", silent = TRUE)
seconds <- function(x) .Call("gradient_seconds", model$env$ADFun$ptr, x, job$timings, job$repeats, PACKAGE = "models")
result <- list(
  log_density = -apply(job$points, 1, model$fn),
  gradient = -t(apply(job$points, 1, model$gr)),
  seconds = apply(job$points, 1, seconds)
)
jsonlite::write_json(result, job$result, digits = I(17), auto_unbox = TRUE)
