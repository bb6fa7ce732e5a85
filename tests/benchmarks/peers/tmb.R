# Rscript tmb.R JOB.json, in the folder of the built models. Compiles the model if need be, then evaluates and times it.
suppressMessages(library(TMB))
job <- jsonlite::fromJSON(commandArgs(TRUE)[1])
if (!file.exists(dynlib("models"))) {
  # safebounds = FALSE leaves out the index checks, as one does once a model works.
  stopifnot(compile("models.cpp", flags = job$flags, safebounds = FALSE, libinit = FALSE, framework = job$framework) == 0)
}
result <- list()
if (!is.null(job$points)) {
  dyn.load(dynlib("models"))
  model <- MakeADFun(c(job$data, name = job$name), list(x = job$points[1, ]), DLL = "models", silent = TRUE)
  result$log_density <- -apply(job$points, 1, model$fn)
  result$gradient <- -t(apply(job$points, 1, model$gr))
  sweep <- function(x) .Call("repeat_gradient", model$env$ADFun$ptr, x, as.integer(job$repeats), PACKAGE = "models")
  result$seconds <- apply(job$points, 1, function(x) system.time(sweep(x), gcFirst = FALSE)[["user.self"]] / job$repeats)
}
jsonlite::write_json(result, job$result, digits = I(17), auto_unbox = TRUE)
