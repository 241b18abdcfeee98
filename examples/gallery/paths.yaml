description: Errors along the path of the Lasso and of the adaptive lasso, for the gallery of figures
replicates: 20
grid:
  design: [signed]
  n: [200]
  p: [200]
  s: [5]
  effect: [0.5]
  method: [lasso, one_step_lasso, one_step_lasso_nested]
methods:
  lasso: {early_stop: false, floor: 0.01}
  one_step_lasso: {early_stop: false, floor: 0.01}
  one_step_lasso_nested: {early_stop: false, floor: 0.01}
metrics: [chosen_alpha_fraction, alpha_fraction_curve, cv_error_curve, true_error_curve]

figures:
  curves:
    kind: curves
    metrics: [cv_error_curve, true_error_curve]
    x: alpha_fraction_curve
    log_x: true
  tuning_curves:
    kind: tuning_curves
    panels:
      Lasso: [lasso]
      One-step lasso: [one_step_lasso, one_step_lasso_nested]
    log_x: true
