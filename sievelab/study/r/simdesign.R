# SimDesign's helpers, for a file that leaves it to runSimulation() to attach the package.
simdesign_helpers <- c(
  "Attach", "nc", "AnalyseIf", "GenerateIf", "quiet", "manageWarnings", "manageMessages",
  "rmvnorm", "rmvt", "rmgh", "rint", "rinvWishart", "rtruncate", "rHeadrick", "rValeMaurelli",
  "rejectionSampling", "addMissing", "add_missing", "colVars", "colSDs", "ECR", "EDR", "bias",
  "RMSE", "createDesign"
)

offer_helper <- function(name) {
  delayedAssign(name, getExportedValue("SimDesign", name), assign.env = .AutoloadEnv)
}

offer_advice <- function(name) {
  .AutoloadEnv[[name]] <- function(...) {
    stop(
      "could not find function \"", name, "\". The package SimDesign has it, but is not ",
      "installed for this R. Run install.packages(\"SimDesign\"), on the workers too."
    )
  }
}

# They come after all else on the search path, and the package loads only if one is used.
offer_simdesign <- function(texts) {
  if (!any(grepl("\\bcondition\\b", texts, useBytes = TRUE))) return()
  folder <- find.package("SimDesign", quiet = TRUE)
  if (length(folder)) {
    lapply(readRDS(file.path(folder, "Meta", "nsInfo.rds"))$exports, offer_helper)
  } else {
    lapply(simdesign_helpers, offer_advice)
  }
}
