description: >-
  Today's methods for selection at a false discovery rate of 5%, on the four cells of Bécu et al.'s
  Table 2 and on harder designs. It needs the hidimstat extra.
replicates: 200
seed: 8
snr_scale: amplitude
grid:
  design: [ind, block, group, toeplitz_neg, block_rho_08, global_null, one_signal, two_signals,
           three_signals, few_rows, proxies, ar1, genotypes, latent_factors, skewed, heavy_tails,
           heteroscedastic, random_signs, half_group]
  method: [multi_clean, ar_clean, ols_clean, univariate, multi_split_ols, multi_split_ar, mirror,
           multi_mirror, knockoffs, desparsified_lasso, dcrt]
# Each design sets its own factors: as axes they would span 6,300 positions for these 19 cells.
designs:
  ind: {n: 250, p: 500, s: 25, snr: 4}
  block: &table_2 {n: 250, p: 500, s: 25, rho: 0.5, snr: 4}
  group: *table_2
  toeplitz_neg: *table_2
  # An amplitude SNR of 2 is a variance SNR of 4.
  block_rho_08: {base: block, n: 250, p: 500, s: 25, rho: 0.8, snr: 2}
  global_null: {base: "null", n: 160, p: 300}
  one_signal: {base: block, n: 160, p: 300, s: 1, rho: 0.5, snr: 0.5}
  two_signals: {base: block, n: 160, p: 300, s: 2, rho: 0.5, snr: 0.5}
  three_signals: {base: block, n: 160, p: 300, s: 3, rho: 0.5, snr: 0.5}
  few_rows: {base: block, n: 40, p: 300, s: 3, rho: 0.5, snr: 4}
  proxies: {n: 160, p: 300, s: 10, rho: 0.7}
  ar1: {n: 160, p: 300, s: 10, rho: 0.9, snr: 4}
  genotypes: {n: 160, p: 300, s: 10, rho: 0.95, snr: 4}
  latent_factors: &moderate {n: 160, p: 300, s: 10, rho: 0.5, snr: 2}
  skewed: *moderate
  heavy_tails: *moderate
  heteroscedastic: *moderate
  random_signs: &filled {n: 160, p: 300, s: 25, rho: 0.5, snr: 4}
  half_group: *filled
methods:
  multi_split_ols: {n_splits: 20}
  multi_split_ar: {n_splits: 20, n_permutations: 10000}
  multi_mirror: {n_splits: 20}
metrics:
  - fdp
  - sensitivity
  - n_selected
  - agreement: {share: 0.15}
smoke: ["grid.design=block,group", grid.n=40, grid.p=24, grid.s=2,
        methods.multi_split_ols.n_splits=2, methods.multi_split_ar.n_splits=2,
        methods.multi_split_ar.n_permutations=100, methods.multi_mirror.n_splits=2]

tables:
  ranking:
    title: Methods that hold a 5% FDR in every cell, by sensitivity
    ranked: true
  table_2_cells:
    title: The four cells of Bécu et al.'s Table 2
    metrics: [fdp, sensitivity]
    where: {design: [ind, block, group, toeplitz_neg]}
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
