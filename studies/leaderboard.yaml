description: >-
  Today's methods for selection at a false discovery rate of 5%, on the four cells of Bécu et al.'s
  Table 2 and on harder designs. It needs the hidimstat extra.
replicates: 200
seed: 8
snr_scale: amplitude
grid:
  design: [ind, block, group, toeplitz_neg, "null", proxies, ar1, genotypes, latent_factors, skewed,
           heavy_tails, heteroscedastic, random_signs, half_group]
  n: [250, 160, 40]
  p: [500, 300]
  s: [25, 10, 1, 2, 3]
  rho: [0.5, 0.7, 0.8, 0.9, 0.95]
  snr: [4, 2, 0.5]
  method: [multi_clean, ar_clean, ols_clean, univariate, multi_split_ols, multi_split_ar, mirror,
           multi_mirror, knockoffs, desparsified_lasso, dcrt]
cells:
  - {design: [ind, block, group, toeplitz_neg], n: 250, p: 500, s: 25, rho: 0.5, snr: 4}
  # An amplitude SNR of 2 is a variance SNR of 4.
  - {design: block, n: 250, p: 500, s: 25, rho: 0.8, snr: 2}
  - {design: block, n: 160, p: 300, s: [1, 2, 3], rho: 0.5, snr: 0.5}
  - {design: block, n: 40, p: 300, s: 3, rho: 0.5, snr: 4}
  - {design: ["null", latent_factors, skewed, heavy_tails, heteroscedastic],
     n: 160, p: 300, s: 10, rho: 0.5, snr: 2}
  - {design: proxies, n: 160, p: 300, s: 10, rho: 0.7, snr: 2}
  - {design: ar1, n: 160, p: 300, s: 10, rho: 0.9, snr: 4}
  - {design: genotypes, n: 160, p: 300, s: 10, rho: 0.95, snr: 4}
  - {design: [random_signs, half_group], n: 160, p: 300, s: 25, rho: 0.5, snr: 4}
methods:
  multi_split_ols: {n_splits: 20}
  multi_split_ar: {n_splits: 20, n_permutations: 10000}
  multi_mirror: {n_splits: 20}
metrics:
  - fdp
  - sensitivity
  - n_selected
  - agreement: {share: 0.15}
smoke: ["grid.design=block,proxies", grid.n=40, grid.p=24, grid.s=2,
        methods.multi_split_ols.n_splits=2, methods.multi_split_ar.n_splits=2,
        methods.multi_split_ar.n_permutations=100, methods.multi_mirror.n_splits=2]

tables:
  ranking:
    title: Methods that hold a 5% FDR in every cell, by sensitivity
    ranked: true
  table_2_cells:
    title: The four cells of Bécu et al.'s Table 2
    metrics: [fdp, sensitivity]
    where: {design: [ind, block, group, toeplitz_neg], n: 250, p: 500, s: 25, rho: 0.5, snr: 4}
    rows: method
    columns: [metric, design]
    percent: true
    labels: {fdp: FDR}
  multi_clean:
    title: multi_clean and one split in every cell
    metrics: [fdp, sensitivity]
    where: {method: [multi_clean, ar_clean]}
    columns: [method, metric]
    percent: true
    labels: {fdp: FDR}

figures:
  leaderboard:
    kind: leaderboard
    title: Sensitivity where a method holds its 5% FDR, and the FDR where it does not
