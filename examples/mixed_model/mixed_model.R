# A cluster-randomised trial: whole clinics get the treatment, and their patients are alike.
library(lme4)

Generate <- function(condition, fixed_objects) {
  clinic <- factor(rep(seq_len(condition$clinics), each = fixed_objects$patients))
  treated <- as.integer(clinic) %% 2
  of_clinic <- rnorm(condition$clinics, sd = sqrt(condition$icc))[clinic]
  of_patient <- rnorm(length(clinic), sd = sqrt(1 - condition$icc))
  data.frame(clinic, treated, y = condition$effect * treated + of_clinic + of_patient)
}

report <- function(model, df) {
  effect <- coef(summary(model))["treated", ]
  c(estimate = effect[["Estimate"]], rejects = abs(effect[["t value"]]) > qt(0.975, df))
}

mixed <- function(condition, dat, fixed_objects) {
  control <- lmerControl(check.conv.singular = "ignore")
  report(lmer(y ~ treated + (1 | clinic), dat, control = control), condition$clinics - 2)
}

naive <- function(condition, dat, fixed_objects) report(lm(y ~ treated, dat), nrow(dat) - 2)
