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

figures:
  figure_2_accuracy:
    <<: &lines {kind: lines, x: effect, rows: s, columns: p, share_y: false, labels: *labels}
    title: Signed support accuracy (Figure 2)
    metrics: [signed_accuracy]
  figure_2_error:
    <<: *lines
    title: Prediction error (Figure 2)
    metrics: [prediction_error]
