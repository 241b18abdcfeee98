# Does adjusting for a covariate gain power? The same two functions serve SimDesign and sievelab.
Generate <- function(condition, fixed_objects) {
  Attach(condition)
  arm <- factor(rep(c("control", "treated"), length.out = N))
  baseline <- rnorm(N)
  noise <- if (errors == "normal") rnorm(N) else rt(N, fixed_objects$df)
  data.frame(arm, baseline, y = effect * (arm == "treated") + baseline + noise)
}

# The tests are repeated so many `rounds`, which makes a replicate as long on any machine.
Analyse <- function(condition, dat, fixed_objects) {
  for (round in seq_len(fixed_objects$rounds)) found <- tests(dat, fixed_objects)
  found
}

tests <- function(dat, fixed_objects) {
  adjusted <- coef(summary(lm(y ~ arm + baseline, dat)))["armtreated", ]
  estimate <- adjusted[["Estimate"]]
  ancova <- adjusted[["Pr(>|t|)"]] < fixed_objects$alpha
  welch <- t.test(y ~ arm, dat)$p.value < fixed_objects$alpha
  ranks <- wilcox.test(y ~ arm, dat, exact = FALSE)$p.value < fixed_objects$alpha
  logistic <- coef(summary(glm(y > 0 ~ arm + baseline, binomial, dat)))["armtreated", ]
  responders <- logistic[["Pr(>|z|)"]] < fixed_objects$alpha
  nc(estimate, ancova, welch, ranks, responders)
}
