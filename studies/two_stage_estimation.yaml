description: >-
  Bécu et al.'s preprint Figure 1: the prediction error of the Lasso and of OLS, ridge and
  adaptive-ridge refits on its support, tuned one after the other, jointly, or by the 1-SE rule.
replicates: 500
seed: 0
per_variable: false
snr_scale: amplitude
# How the authors' solver cross-validates. cv_style=standard is sievelab's own way.
cv_style: quadrupen
alpha_stride: 4
grid:
  design: [ind, block, group, toeplitz_neg]
  n: [250]
  p: [500]
  s: [50]
  rho: [0.5]
  snr: [4, 8, 32]
  floor: [0.01, 0.001]
  method:
    - lasso
    - lasso_ols
    - lasso_ridge
    - lasso_ar
    - lasso_ols_joint
    - lasso_ridge_joint
    - lasso_ar_joint
    - lasso_ols_1se
    - lasso_ridge_1se
    - lasso_ar_1se
    - lasso_ridge_fixed
    - lasso_ar_fixed
methods:
  lasso: &serial {floor: "${grid.floor}", cv_style: "${cv_style}"}
  lasso_ols: *serial
  lasso_ridge: *serial
  lasso_ar: *serial
  lasso_ols_joint: &joint {<<: *serial, alpha_stride: "${alpha_stride}"}
  lasso_ridge_joint: *joint
  lasso_ar_joint: *joint
  lasso_ols_1se: *serial
  lasso_ridge_1se: *serial
  lasso_ar_1se: *serial
  lasso_ridge_fixed: {<<: *serial, base: lasso_ridge, mu: 1/n, description: L+R with mu = 1/n}
  lasso_ar_fixed: {<<: *serial, base: lasso_ar, mu: 1/n, description: L+A with mu = 1/n}
metrics: [relative_prediction_error, prediction_error, coefficient_error, n_selected]
smoke: [replicates=2, grid.design=block, grid.n=40, grid.p=30, grid.s=4, grid.snr=32, alpha_stride=25]

tables:
  prediction_error:
    title: Prediction error over σ²
    metrics: [relative_prediction_error]
    rows: [floor, snr, method]
    columns: design
    digits: 2
    labels: &labels
      relative_prediction_error: prediction error / σ²
      lasso: L
      lasso_ols: L+O
      lasso_ridge: L+R
      lasso_ar: L+A
      lasso_ols_joint: L&O
      lasso_ridge_joint: L&R
      lasso_ar_joint: L&A
      lasso_ols_1se: L+O 1-SE
      lasso_ridge_1se: L+R 1-SE
      lasso_ar_1se: L+A 1-SE
      lasso_ridge_fixed: L+R 1/n
      lasso_ar_fixed: L+A 1/n
  model_size:
    title: Variables selected
    metrics: [n_selected]
    where: {floor: 0.01, method: [lasso_ar, lasso_ar_joint, lasso_ar_1se]}
    rows: [snr, method]
    columns: design
    labels: *labels

claims:
  refits_harm: &harm
    text: At SNR 4 and 8, OLS and ridge refits do harm
    source: Bécu et al., preprint Figure 1
    where:
      <<: &noisy
        <<: &cell {n: 250, p: 500, s: 50, rho: 0.5, floor: 0.01}
        design: &all [ind, block, group, toeplitz_neg]
        snr: [4, 8]
      method: [lasso_ols, lasso_ridge]
    settings: {snr_scale: amplitude}
    replicates: 500
    metric: relative_prediction_error
    minus: {method: lasso}
    above: 0
  adaptive_ridge_harms:
    <<: *harm
    text: There, adaptive ridge does slight harm
    where: {<<: *noisy, method: lasso_ar}
  joint_tuning_helps: &gain
    <<: *harm
    text: There, joint tuning helps on the first three designs
    where: {<<: *noisy, design: &three [ind, block, group], method: lasso_ar_joint}
    above: null
    below: 0
  larger_at_snr_8:
    <<: *gain
    text: Its gain is larger at SNR 8 than at 4
    where: {<<: *cell, design: *three}
    of: [{method: lasso_ar_joint, snr: 8}, {method: lasso, snr: 4}]
    minus: [{method: lasso, snr: 8}, {method: lasso_ar_joint, snr: 4}]
  any_refit_helps:
    <<: *gain
    text: At SNR 32 every refit helps
    where:
      <<: &quiet {<<: *cell, design: *all, snr: 32}
      method: [lasso_ols, lasso_ridge, lasso_ar]
  edge_on_ind:
    <<: *gain
    text: There, adaptive ridge has an edge on ind
    where: {<<: *quiet, design: ind, method: [lasso_ols, lasso_ridge]}
    of: {method: lasso_ar}
    minus: [{}]
  joint_is_best:
    <<: *gain
    text: There, joint tuning is globally the best (here, pooled over the designs)
    where: {<<: *quiet, method: [lasso_ols, lasso_ridge, lasso_ar]}
    pool: design
    of: {method: lasso_ar_joint}
    minus: [{}]
  joint_serves_ols: &serves
    <<: *gain
    text: Overall, joint tuning also serves the OLS refit (here, pooled over all cells)
    where: &every {<<: *noisy, snr: [4, 8, 32]}
    pool: [design, snr]
    of: {method: lasso_ols_joint}
    minus: {method: lasso_ols}
  joint_serves_ridge:
    <<: *serves
    text: And the ridge refit
    of: {method: lasso_ridge_joint}
    minus: {method: lasso_ridge}
  one_se_helps:
    <<: *gain
    text: The 1-SE rule helps in some cells (here, the first three designs at SNR 8)
    where: {<<: *cell, design: *three, snr: 8}
    of: {method: lasso_ar_1se}
    minus: {method: lasso_ar}
  one_se_is_worst:
    <<: *harm
    text: On toeplitz_neg it is the worst tuning (here, for adaptive ridge, against serial and joint)
    where: {<<: *every, design: toeplitz_neg, method: [lasso_ar, lasso_ar_joint]}
    of: {method: lasso_ar_1se}
    minus: [{}]
  joint_screens_harder: &harder
    <<: *gain
    text: Joint tuning screens harder than serial tuning
    where: *every
    metric: n_selected
    of: {method: lasso_ar_joint}
    minus: {method: lasso_ar}
  one_se_screens_hardest:
    <<: *harder
    text: And less hard than the 1-SE rule
    of: {method: lasso_ar_1se}
    minus: {method: lasso_ar_joint}
  fixed_mu_is_poor:
    <<: *harm
    text: μ = 1/n can be very poor (here, worse on average at SNR 4 and 8)
    source: Bécu et al., preprint section 3.2
    where: *noisy
    pool: [design, snr]
    of: {method: lasso_ridge_fixed}
    minus: {method: lasso_ridge}
  coefficients_harmed:
    <<: *harm
    text: At SNR 4 and 8, OLS and ridge refits harm the coefficients too
    metric: coefficient_error

figures:
  figure_1:
    <<: &boxes
      kind: boxes
      metrics: [relative_prediction_error]
      rows: snr
      columns: design
      share_y: false
      log_y: true
      labels: *labels
    title: The Lasso and its refits, with a grid down to 0.01 (preprint Figure 1)
    where: {floor: 0.01, method: &published [lasso, lasso_ols, lasso_ridge, lasso_ar, lasso_ar_joint]}
  figure_1_deep_grid:
    <<: *boxes
    title: The Lasso and its refits at SNR 32, with a grid down to 0.001
    where: {floor: 0.001, snr: 32, method: *published}
  tuning:
    kind: lines
    title: Serial tuning, joint tuning and the 1-SE rule
    metrics: [relative_prediction_error]
    x: method
    where: {floor: 0.01}
    rows: snr
    columns: design
    share_y: false
    labels: *labels
