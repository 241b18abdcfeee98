description: >-
  Ballout et al.'s Figure 2: the adaptive lasso with Lasso, ridge and OLS weights, tuned by
  standard and by nested cross-validation.
replicates: 50
seed: 0
per_variable: false
grid:
  design: [signed]
  n: [1000]
  p: [100, 500, 1000]
  s: [10, 50]
  effect: [0.25, 0.5, 1, 1.5]
  method:
    - lasso
    - one_step_lasso
    - one_step_lasso_nested
    - ridge_adaptive_lasso
    - ridge_adaptive_lasso_nested
    - ols_adaptive_lasso
    - ols_adaptive_lasso_nested
metrics: [signed_accuracy, prediction_error, n_selected, cv_optimism]
smoke: [replicates=2, grid.n=24, "grid.p=5,24", grid.s=2, grid.effect=1]

tables:
  signed_accuracy:
    title: Signed support accuracy, in percent
    metrics: [signed_accuracy]
    rows: [p, s, method]
    columns: effect
    percent: true
    digits: 2
    labels: &labels
      signed_accuracy: signed support accuracy
      lasso: Lasso
      one_step_lasso: one-step, standard
      one_step_lasso_nested: one-step, nested
      ridge_adaptive_lasso: ridge weights, standard
      ridge_adaptive_lasso_nested: ridge weights, nested
      ols_adaptive_lasso: OLS weights, standard
      ols_adaptive_lasso_nested: OLS weights, nested
  prediction_error:
    title: Prediction error; the true coefficients score 1
    metrics: [prediction_error]
    rows: [p, s, method]
    columns: effect
    digits: 3
    labels: *labels

claims:
  one_step_error: &error
    text: Nesting lowers the one-step lasso's prediction error
    source: Ballout et al., Figure 2
    where: &cells {n: 1000, p: [100, 500, 1000], s: [10, 50], effect: [0.25, 0.5, 1, 1.5]}
    replicates: 50
    metric: prediction_error
    of: {method: one_step_lasso_nested}
    minus: {method: one_step_lasso}
    below: 0
  one_step_accuracy:
    <<: [&accuracy {metric: signed_accuracy, below: null, above: 0}, *error]
    text: It raises its accuracy
  ridge_error: &ridge
    <<: *error
    text: It lowers the error with ridge weights
    of: {method: ridge_adaptive_lasso_nested}
    minus: {method: ridge_adaptive_lasso}
  ridge_accuracy: {<<: [*accuracy, *ridge], text: It raises the accuracy with ridge weights}
  ols_error: &ols
    <<: *error
    text: It lowers the error with OLS weights
    where: {<<: *cells, p: 100}
    of: {method: ols_adaptive_lasso_nested}
    minus: {method: ols_adaptive_lasso}
  ols_accuracy: {<<: [*accuracy, *ols], text: It raises the accuracy with OLS weights}
  beats_lasso_error: &usually
    <<: *error
    text: The adaptive lasso usually predicts better than the Lasso (here, its four kinds together, pooled over all cells)
    pool: [p, s, effect]
    of:
      - {method: one_step_lasso}
      - {method: one_step_lasso_nested}
      - {method: ridge_adaptive_lasso}
      - {method: ridge_adaptive_lasso_nested}
    minus: {method: lasso}
    times: 4
  beats_lasso_accuracy: {<<: [*accuracy, *usually], text: It is usually more accurate}
  gain_grows_with_p:
    <<: *error
    text: Nesting lowers the error more at p = 1000 than at 100
    where: {n: 1000, s: [10, 50], effect: [0.25, 0.5, 1, 1.5]}
    pool: [s, effect]
    of: [{method: one_step_lasso_nested, p: 1000}, {method: one_step_lasso, p: 100}]
    minus: [{method: one_step_lasso, p: 1000}, {method: one_step_lasso_nested, p: 100}]
  gain_grows_with_s:
    <<: *error
    text: More at s = 50 than at 10
    where: {n: 1000, p: [100, 500, 1000], effect: [0.25, 0.5, 1, 1.5]}
    pool: [p, effect]
    of: [{method: one_step_lasso_nested, s: 50}, {method: one_step_lasso, s: 10}]
    minus: [{method: one_step_lasso, s: 50}, {method: one_step_lasso_nested, s: 10}]
  gain_for_weak_effects:
    <<: *error
    text: More at an effect of 0.25 than of 1.5
    where: {n: 1000, p: [100, 500, 1000], s: [10, 50]}
    pool: [p, s]
    of: [{method: one_step_lasso_nested, effect: 0.25}, {method: one_step_lasso, effect: 1.5}]
    minus: [{method: one_step_lasso, effect: 0.25}, {method: one_step_lasso_nested, effect: 1.5}]
  standard_loses_to_lasso:
    <<: *error
    text: With weak effects and p = 1000, the standard one-step lasso predicts worse than the Lasso
    where: {n: 1000, p: 1000, s: [10, 50], effect: 0.25}
    of: {method: lasso}

figures:
  figure_2_accuracy:
    <<: &lines {kind: lines, x: effect, rows: s, columns: p, share_y: false, labels: *labels}
    title: Signed support accuracy (Figure 2)
    metrics: [signed_accuracy]
  figure_2_error:
    <<: *lines
    title: Prediction error (Figure 2)
    metrics: [prediction_error]
