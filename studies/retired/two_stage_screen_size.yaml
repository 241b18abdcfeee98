description: >-
  Whether a larger screen explains where Bécu et al.'s Table 2 differs from ours: its cells, with the
  screen's penalty at shares of the tuned one.
replicates: 500
snr_scale: amplitude
grid:
  design: &designs [ind, block, group, toeplitz_neg]
  n: [250]
  p: [500]
  s: [25]
  rho: [0.5]
  snr: [4]
  screen_alpha_factor: [0.9, 0.8, 0.7]
  method: [lasso_screen, ar_clean, ols_clean]
methods:
  ar_clean: {n_permutations: 1000}
per_variable: false
smoke: [replicates=2, grid.design=block, grid.n=60, grid.p=50, grid.s=5]

tables:
  table_2:
    title: Table 2 with larger screens
    metrics: [fdp, sensitivity]
    rows: [method, metric, screen_alpha_factor]
    columns: design
    percent: true
    labels: {fdp: FDR, screen_alpha_factor: penalty}

published:
  table_2:
    source: Bécu et al., Table 2
    where: {n: 250, p: 500, s: 25, rho: 0.5, snr: 4, screen_alpha_factor: any}
    settings: {snr_scale: amplitude}
    replicates: 500
    percent: true
    rows: [method, metric]
    columns: {design: *designs}
    values:
      - [lasso_screen, fdp, 76.7, 76.0, 38.9, 79.9]
      - [lasso_screen, sensitivity, 87.5, 83.9, 86.2, 56.5]
      - [ar_clean, fdp, 4.2, 2.8, 1.7, 4.3]
      - [ar_clean, sensitivity, 76.1, 64.8, 37.7, 39.6]
      - [ols_clean, fdp, 3.9, 3.1, 2.5, 3.7]
      - [ols_clean, sensitivity, 48.3, 37.1, 17.9, 25.3]
