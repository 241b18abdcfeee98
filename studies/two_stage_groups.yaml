description: >-
  Bécu et al.'s future work: a group-Lasso screen of the blocks, whose penalty carries into the
  cleaning, against the same screen with plain ridge and against their Lasso screen.
replicates: 100
snr_scale: amplitude
grid:
  design: [ind, block, group, toeplitz_neg]
  n: [250]
  p: [500]
  s: [25]
  rho: [0.5]
  snr: [4]
  method: [ar_clean, group_ar_clean, group_ridge_clean]
methods:
  ar_clean: {n_permutations: 1000}
  group_ar_clean: &groups {base: ar_clean, screen_groups: 25, n_permutations: 1000}
  group_ridge_clean: {<<: *groups, base: ridge_clean}
metrics: [fdp, sensitivity, n_screened]
per_variable: false
smoke: [replicates=2, grid.design=group, grid.n=40, grid.p=50, grid.s=5]

tables:
  groups:
    title: Screening by blocks, at an FDR of 5%
    rows: [metric, method]
    columns: design
    percent: [fdp, sensitivity]
    labels: {fdp: FDR, n_screened: screened}
