description: >-
  What Ballout et al. propose: the adaptive lasso for binary, count and survival responses, tuned
  by standard and by nested cross-validation.
replicates: 100
per_variable: false
grid:
  design: [signed]
  n: [400]
  p: [200]
  s: [10]
  effect: [0.25, 0.5]
  family: [binomial, poisson, cox]
  method:
    - glm_lasso
    - glm_one_step_lasso
    - glm_one_step_lasso_nested
    - glm_ridge_adaptive_lasso
    - glm_ridge_adaptive_lasso_nested
designs:
  signed: {n_test: 5000}
metrics: [signed_accuracy, deviance, n_selected]
smoke: [replicates=2, grid.n=30, grid.p=5, grid.s=2, grid.effect=0.5]

tables:
  families:
    title: Signed support accuracy in percent, deviance on new rows, and the variables selected
    rows: [family, effect, method]
    percent: [signed_accuracy]
    labels:
      signed_accuracy: accuracy
      n_selected: selected
      glm_lasso: Lasso
      glm_one_step_lasso: one-step, standard
      glm_one_step_lasso_nested: one-step, nested
      glm_ridge_adaptive_lasso: ridge weights, standard
      glm_ridge_adaptive_lasso_nested: ridge weights, nested

claims:
  one_step_deviance: &deviance
    text: Nesting lowers the one-step lasso's deviance on new rows
    source: Ballout et al., Figure 2, which is for a Gaussian response
    where: {n: 400, p: 200, s: 10, effect: [0.25, 0.5], family: [binomial, poisson, cox]}
    metric: deviance
    of: {method: glm_one_step_lasso_nested}
    minus: {method: glm_one_step_lasso}
    below: 0
  one_step_accuracy:
    <<: [&accuracy {metric: signed_accuracy, below: null, above: 0}, *deviance]
    text: It raises its accuracy
  ridge_deviance: &ridge
    <<: *deviance
    text: It lowers the deviance with ridge weights
    of: {method: glm_ridge_adaptive_lasso_nested}
    minus: {method: glm_ridge_adaptive_lasso}
  ridge_accuracy: {<<: [*accuracy, *ridge], text: It raises the accuracy with ridge weights}
  beats_lasso_deviance: &lasso
    <<: *deviance
    text: The nested one-step lasso predicts better than the Lasso
    minus: {method: glm_lasso}
  beats_lasso_accuracy: {<<: [*accuracy, *lasso], text: It is more accurate}
