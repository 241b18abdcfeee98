description: >-
  The whole grid of Bécu, Grandvalet, Ambroise and Dalmasso, whose tables show one setting and
  call it representative of the rest.
replicates: 500
snr_scale: amplitude
# How the authors' solver cross-validates. cv_style=standard is sievelab's own way.
cv_style: quadrupen
grid:
  design: [ind, block, group, toeplitz_neg]
  n: [250, 500]
  p: [250, 500]
  s: [25, 50]
  rho: [0.5, 0.8]
  snr: [4, 8, 32]
  method: [lasso_screen, ar_clean, ols_clean, univariate]
methods:
  lasso_screen: &screen {cv_style: "${cv_style}"}
  ar_clean: {<<: *screen, n_permutations: 1000}
  ols_clean: *screen
smoke: [replicates=2, grid.n=60, grid.p=50, grid.s=5, "grid.snr=4,8"]

tables:
  overall:
    title: False discovery rate and sensitivity, pooled over n, p, s and SNR
    metrics: [fdp, sensitivity]
    pool: [n, p, s, snr]
    rows: [method, metric, rho]
    columns: design
    percent: true
    labels: {fdp: FDR}

claims:
  adaptive_ridge_holds: &holds
    text: Adaptive-ridge cleaning holds the FDR in every setting
    source: Bécu et al., sections 4.2 and 5
    where:
      design: [ind, block, group, toeplitz_neg]
      n: [250, 500]
      p: [250, 500]
      s: [25, 50]
      rho: [0.5, 0.8]
      snr: [4, 8, 32]
    settings: {snr_scale: amplitude, level: 0.05, correction: bh}
    replicates: 500
    metric: fdp
    of: {method: ar_clean}
    at_most: 0.05
  ols_holds: {<<: *holds, text: So does OLS cleaning, of: {method: ols_clean}}
  always_as_good: &gain
    <<: *holds
    text: Adaptive ridge always finds as much as OLS
    metric: sensitivity
    minus: {method: ols_clean}
    at_most: null
    at_least: 0
  better_on_average:
    <<: *gain
    text: It finds more on average, in each design
    pool: [n, p, s, rho, snr]
    at_least: null
    above: 0

figures:
  whole_grid:
    kind: nested_loop
    title: FDR and sensitivity of the two cleaners in every cell
    metrics: [fdp, sensitivity]
    where: {method: [ar_clean, ols_clean]}
    reference: {fdp: 0.05}
    labels: {fdp: FDR}
