# The study of study.yaml in SimDesign, with all that it can leave out left out.
# Rscript simdesign.R MODE CORES REPLICATES OUT.csv
suppressPackageStartupMessages(library(SimDesign))
arguments <- commandArgs(trailingOnly = TRUE)
mode <- arguments[1]
cores <- as.integer(arguments[2])
design <- createDesign(size = seq(10, 100, 10), shift = (0:9) / 10)

generate <- function(condition, fixed_objects) {
  n <- condition$size
  list(first = rnorm(n), second = rnorm(n, condition$shift))
}

as_in_python <- function(condition, dat, fixed_objects) {
  n <- length(dat$first)
  t <- (mean(dat$first) - mean(dat$second)) / sqrt((var(dat$first) + var(dat$second)) / n)
  c(p = 2 * pt(-abs(t), 2 * n - 2))
}

# Sums are quicker than mean() and var(), as they would be in Python.
tuned <- function(condition, dat, fixed_objects) {
  n <- length(dat$first)
  first <- sum(dat$first) / n
  second <- sum(dat$second) / n
  squares <- sum((dat$first - first)^2) + sum((dat$second - second)^2)
  c(p = 2 * pt(-abs(first - second) / sqrt(squares / (n - 1) / n), 2 * n - 2))
}

analyse <- if (mode == "tuned") tuned else as_in_python

summarise <- function(condition, results, fixed_objects) c(rate = mean(unlist(results) < 0.05))

run <- function(rows, ...) {
  found <- runSimulation(
    design[rows, ], as.integer(arguments[3]), generate, analyse, summarise,
    seed = rows, save = FALSE, resume = FALSE, store_results = FALSE, progress = FALSE,
    verbose = FALSE, control = list(print_RAM = FALSE), ...
  )
  as.data.frame(found)[c("size", "shift", "rate")]
}

rows <- seq_len(nrow(design))
rates <- switch(mode,
  serial = run(rows),
  tuned = run(rows),
  parallel = run(rows, parallel = TRUE, ncores = cores),
  fork = run(rows, parallel = TRUE, cl = parallel::makeForkCluster(cores)),
  # No option of SimDesign's: the user deals the cells out to serial runs.
  by_hand = do.call(rbind, parallel::mclapply(split(rows, rows %% cores), run, mc.cores = cores))
)
write.csv(rates, arguments[4], row.names = FALSE)
