description: >-
  Ballout et al.'s Figure 1: the error along the path as standard and nested cross-validation
  estimate it, against the true error. The paper shows one data set.
replicates: 1
seed: 0
per_variable: false
floor: 0.001
grid:
  design: [signed]
  n: [1000]
  p: [1000]
  s: [10]
  effect: [0.5]
  method:
    - lasso
    - one_step_lasso
    - one_step_lasso_nested
    - ridge_adaptive_lasso
    - ridge_adaptive_lasso_nested
methods:
  lasso: {floor: 0.01, early_stop: false}
  one_step_lasso: &whole_path {floor: "${floor}", early_stop: false}
  one_step_lasso_nested: *whole_path
  ridge_adaptive_lasso: *whole_path
  ridge_adaptive_lasso_nested: *whole_path
metrics:
  - prediction_error
  - tuning_regret
  - cv_optimism
  - chosen_alpha_fraction
  - n_selected
  - alpha_fraction_curve
  - cv_error_curve
  - true_error_curve
smoke: [replicates=2, grid.n=30, grid.p=20, grid.s=2, grid.effect=1]

tables:
  tuning:
    title: What each scheme chooses
    metrics: [chosen_alpha_fraction, n_selected, prediction_error, tuning_regret, cv_optimism]
    rows: method
    labels:
      chosen_alpha_fraction: λ / λmax
      n_selected: variables
      prediction_error: true error
      tuning_regret: above the best λ
      cv_optimism: above its estimate

figures:
  figure_1:
    kind: tuning_curves
    title: Cross-validated and true error along the path (Figure 1)
    panels:
      Lasso: [lasso]
      One-step lasso: [one_step_lasso, one_step_lasso_nested]
      Ridge-adaptive lasso: [ridge_adaptive_lasso, ridge_adaptive_lasso_nested]
    log_x: true
    y_limits: [0.6, 1.8]
    labels:
      lasso: Lasso
      one_step_lasso: one-step, standard
      one_step_lasso_nested: one-step, nested
      ridge_adaptive_lasso: ridge weights, standard
      ridge_adaptive_lasso_nested: ridge weights, nested
