# Rscript stan.R JOB.json, in the folder of the built models. Compiles the model if need be, then evaluates or samples it.
suppressMessages(library(rstan))
job <- jsonlite::fromJSON(commandArgs(TRUE)[1])
built <- paste0(job$name, ".rds")
cpu <- function(time) sum(time[c("user.self", "sys.self", "user.child", "sys.child")])
if (!file.exists(built)) {
  writeLines(paste("CXX14FLAGS =", job$flags), "Makevars")
  Sys.setenv(R_MAKEVARS_USER = normalizePath("Makevars"))
  boost <- if (dir.exists(system.file("include/boost", package = "BH"))) NULL else "/usr/include"
  time <- system.time(model <- stan_model(paste0(job$name, ".stan"), boost_lib = boost, auto_write = FALSE))
  saved <- list(model = model, seconds = time[["elapsed"]], cpu = cpu(time))
  saveRDS(saved, built)
} else {
  saved <- readRDS(built)
}
result <- list(compile_seconds = saved$seconds, compile_cpu = saved$cpu)
# The jobs count rows from zero, as TMB does.
data <- job$data
for (name in grep("_rows$", names(data), value = TRUE)) data[[name]] <- data[[name]] + 1L

if (!is.null(job$points)) {
  fit <- suppressMessages(sampling(saved$model, data, chains = 0))
  values <- lapply(seq_len(nrow(job$points)), function(i) grad_log_prob(fit, job$points[i, ]))
  result$log_density <- sapply(values, attr, "log_prob")
  result$gradient <- t(sapply(values, as.vector))
}
if (!is.null(job$starts)) {
  chains <- nrow(job$starts)
  time <- system.time(fit <- suppressWarnings(sampling(
    saved$model, data, chains = chains, cores = job$cores, seed = job$seed, refresh = 0,
    warmup = job$tune, iter = job$tune + job$draws, init = lapply(seq_len(chains), function(i) list(u = job$starts[i, ])),
    control = list(metric = job$metric, adapt_delta = job$target_accept)
  )))
  result$seconds <- time[["elapsed"]]
  result$chain_seconds <- get_elapsed_time(fit)
  result$steps <- mean(get_num_leapfrog_per_iteration(fit))
  result$divergences <- get_num_divergent(fit)
  result$positions <- aperm(as.array(fit, pars = "u"), c(2, 1, 3))
}
jsonlite::write_json(result, job$result, digits = I(17), auto_unbox = TRUE)
