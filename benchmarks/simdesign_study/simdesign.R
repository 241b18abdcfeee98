# The study of study.yaml in SimDesign. With LEAN, all that it can leave out is left out.
# Rscript simdesign.R FUNCTIONS.R CORES REPLICATES ROUNDS OUT.csv [LEAN]
suppressPackageStartupMessages(library(SimDesign))
arguments <- commandArgs(trailingOnly = TRUE)
source(arguments[1])
cores <- as.integer(arguments[2])
design <- createDesign(N = c(40, 100), effect = c(0, 0.5), errors = c("normal", "heavy"))

Summarise <- function(condition, results, fixed_objects) {
  c(mean = colMeans(results), mcse = colSDs(results) / sqrt(nrow(results)))
}

run <- function(...) {
  runSimulation(
    design, as.integer(arguments[3]), Generate, Analyse, Summarise,
    fixed_objects = list(df = 4, alpha = 0.05, rounds = as.numeric(arguments[4])),
    parallel = cores > 1, ncores = cores, seed = seq_len(nrow(design)), ...
  )
}
found <- if (is.na(arguments[6])) run() else run(
  save = FALSE, resume = FALSE, store_results = FALSE, progress = FALSE, verbose = FALSE,
  control = list(print_RAM = FALSE)
)
write.csv(as.data.frame(found), arguments[5], row.names = FALSE)
