description: >-
  The leaderboard at nominal rates of 5, 10 and 20%, with more methods, two real matrices, and results for
  sets. It needs the extras hidimstat, abess and ipss, and R with susieR.
replicates: 100
seed: 8
snr_scale: amplitude
per_variable: false
grid:
  design: &all [ind, block, group, toeplitz_neg, block_rho_08, global_null, one_signal, two_signals,
                three_signals, few_rows, proxies, ar1, genotypes, latent_factors, skewed, heavy_tails,
                heteroscedastic, random_signs, half_group, planted_cancer, planted_digits]
  level: [0.05, 0.1, 0.2]
  method: [multi_clean, signal_sets, ar_clean, ols_clean, univariate, multi_split_ols, mirror,
           multi_mirror, multi_mirror_drop, multi_mirror_offset, knockoffs, dcrt, stability,
           stability_90, ipss, multi_split_ar, desparsified_lasso, best_subsets, susie]
cells:
  - method: &quick [multi_clean, signal_sets, ar_clean, ols_clean, univariate, multi_split_ols,
                    mirror, multi_mirror, multi_mirror_drop, multi_mirror_offset, knockoffs, dcrt,
                    stability, stability_90]
    design: *all
  - method: [ipss, multi_split_ar, desparsified_lasso, best_subsets, susie]
    # None has more true variables than susie's default of 10 effects.
    design: &six [global_null, three_signals, genotypes, latent_factors, planted_cancer,
                  planted_digits]
# Each design sets its own factors: as axes they would span thousands of positions.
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
methods:
  multi_split_ols: {n_splits: 20}
  multi_split_ar: {n_splits: 20, n_permutations: 10000}
  multi_mirror: {n_splits: 20}
  multi_mirror_drop: {base: multi_mirror, n_splits: 20, ties: drop}
  multi_mirror_offset: {base: multi_mirror, n_splits: 20, offset: 1}
  stability_90: {base: stability, threshold: 0.9}
metrics:
  - fdp
  - sensitivity
  - set_fdp
  - resolution_power
  - out_of_reach
  - agreement: {share: 0.05}
smoke: ["grid.design=three_signals,planted_cancer,block", designs.three_signals.n=40,
        designs.three_signals.p=25, designs.block.n=40, designs.block.p=25,
        methods.multi_split_ar.n_splits=2, methods.multi_split_ar.n_permutations=100]

tables:
  at_5: &ranking
    title: Variables at a nominal rate of 5%
    ranked: true
    where: {level: 0.05, method: *quick}
  at_10: {<<: *ranking, title: Variables at 10%, where: {level: 0.1, method: *quick}}
  at_20: {<<: *ranking, title: Variables at 20%, where: {level: 0.2, method: *quick}}
  many_signals:
    <<: *ranking
    title: Variables at 5%, in the designs with 25 true ones
    where:
      level: 0.05
      method: *quick
      design: [ind, block, group, toeplitz_neg, block_rho_08, random_signs, half_group]
  six_at_5: {<<: *ranking, title: All methods in six designs at 5%, where: {level: 0.05, design: *six}}
  six_at_10: {<<: *ranking, title: The same at 10%, where: {level: 0.1, design: *six}}
  six_at_20: {<<: *ranking, title: The same at 20%, where: {level: 0.2, design: *six}}
  sets_at_5:
    <<: [&sets {rank_by: resolution_power, error_rate: set_fdp}, *ranking]
    title: Sets at 5%; a selected variable is a set of one
  six_sets_at_5:
    <<: [*sets, *ranking]
    title: Sets of all methods in six designs at 5%
    where: {level: 0.05, design: *six}
  defaults:
    title: The two methods of `sievelab select` in each design, at 5%
    metrics: [fdp, sensitivity]
    where: {level: 0.05, method: [multi_clean, signal_sets]}
    rows: design
    columns: [method, metric]
    percent: true
    labels: {fdp: FDR}

figures:
  at_5: &board
    kind: leaderboard
    title: Variables at 5%
    where: {level: 0.05}
  at_10: {<<: *board, title: Variables at 10%, where: {level: 0.1}}
  at_20: {<<: *board, title: Variables at 20%, where: {level: 0.2}}
  sets_at_5: {<<: [*sets, *board], title: Sets at 5%}
