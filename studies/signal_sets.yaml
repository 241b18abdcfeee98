description: >-
  Sets of variables at a nominal 5%, on the leaderboard's designs, with a 0/1 response, a polygenic
  background and related rows. To compare with SuSiE, which needs R, add grid.method=susie.
replicates: 200
seed: 51
snr_scale: amplitude
grid:
  design: [ind, block, group, toeplitz_neg, block_rho_08, global_null, one_signal, two_signals,
           three_signals, few_rows, proxies, ar1, genotypes, latent_factors, skewed, heavy_tails,
           heteroscedastic, random_signs, half_group, planted_cancer, planted_digits, binary,
           polygenic, related, weak_background, binary_background, only_background]
  method: [signal_sets]
# The leaderboard's designs, and six more.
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
  planted_cancer: {s: 3, snr: 1}
  planted_digits: {n: 160, p: 61, s: 10, snr: 2}
  binary: {base: genotypes, n: 400, p: 500, s: 5, rho: 0.95, snr: 2, family: binomial}
  polygenic: {n: 400, p: 500, s: 5, rho: 0.95, snr: 1}
  related: {n: 400, p: 500, s: 5, rho: 0.5, snr: 1}
  # Eight blocks of SNPs are too few for a sample to show that it has a background.
  weak_background: &weak {base: genotypes, n: 200, p: 200, s: 2, rho: 0.95, snr: 1, background: 0.3}
  binary_background: {<<: *weak, snr: 2, background: 0.5, family: binomial}
  only_background: {base: genotypes, n: 200, p: 200, rho: 0.95, beta: [0], sigma: 1, background: 0.3}
methods:
  susie_25: {base: susie, n_effects: 25}  # for the designs with 25 true variables
  sparse_sets: {base: signal_sets, background_prior: 0}
metrics: [set_fdp, resolution_power, set_sensitivity, set_size]
smoke: ["grid.design=polygenic,related", grid.n=60, grid.p=25, grid.s=2]

tables:
  sets:
    title: The share of false sets, and what the true ones find
    rows: [design, method]
    percent: [set_fdp, resolution_power, set_sensitivity]
    labels: {set_fdp: set FDR}
