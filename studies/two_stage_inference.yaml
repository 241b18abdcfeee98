description: >-
  Tables 1 and 2 and Figure 3 of Bécu, Grandvalet, Ambroise and Dalmasso, "Beyond support in
  two-stage variable selection": error rates and sensitivity of screening and cleaning.
replicates: 500
snr_scale: amplitude
# How the authors' solver cross-validates. cv_style=standard is sievelab's own way.
cv_style: quadrupen
grid:
  design: [ind, block, group, toeplitz_neg]
  n: [250]
  p: [500]
  s: [25]
  rho: [0.5]
  snr: [4]
  method: [lasso_screen, ar_clean, ridge_clean, ols_clean, univariate, ar_clean_f, ar_clean_t]
methods:
  lasso_screen: &screen {cv_style: "${cv_style}"}
  ar_clean: &permuting {<<: *screen, n_permutations: 1000}
  ridge_clean: *permuting
  ols_clean: *screen
  ar_clean_f: *screen
  ar_clean_t: *screen
metrics: [fdp, sensitivity, n_selected, n_screened, screened_fpr, screened_sensitivity]
smoke: [replicates=2, grid.n=60, grid.p=50, grid.s=5]

tables:
  table_1:
    title: "Table 1: unadjusted tests of the adaptive-ridge fit, among the screened variables"
    metrics: [screened_fpr, screened_sensitivity]
    where: {method: [ar_clean, ar_clean_f, ar_clean_t]}
    rows: [method, metric]
    columns: design
    percent: true
    labels:
      ar_clean: permutation F
      ar_clean_f: standard F
      ar_clean_t: standard t
      screened_fpr: FPR
      screened_sensitivity: sensitivity
  table_2:
    title: "Table 2: false discovery rate and sensitivity"
    metrics: [fdp, sensitivity]
    where: {method: [lasso_screen, ar_clean, ridge_clean, ols_clean, univariate]}
    rows: [method, metric]
    columns: design
    percent: true
    labels: {fdp: FDR}

published:
  table_1:
    source: Bécu et al., Table 1
    where: &cell {n: 250, p: 500, s: 25, rho: 0.5, snr: 4}
    settings: {snr_scale: amplitude, level: 0.05}
    replicates: 500
    percent: true
    rows: [method, metric]
    columns: &designs {design: [ind, block, group, toeplitz_neg]}
    values:
      - [ar_clean, screened_fpr, 5.1, 3.9, 3.9, 4.7]
      - [ar_clean, screened_sensitivity, 92.4, 86.7, 62.3, 81.9]
      - [ar_clean_f, screened_fpr, 9.9, 11.8, 14.8, 15.4]
      - [ar_clean_f, screened_sensitivity, 93.1, 89.6, 73.0, 87.1]
      - [ar_clean_t, screened_fpr, 8.0, 12.4, 5.8, 7.9]
      - [ar_clean_t, screened_sensitivity, 94.0, 93.1, 95.7, 85.1]
  table_2_screen:
    source: Bécu et al., Table 2
    where: *cell
    settings: {snr_scale: amplitude}
    replicates: 500
    percent: true
    rows: [method, metric]
    columns: *designs
    values:
      - [lasso_screen, fdp, 76.7, 76.0, 38.9, 79.9]
      - [lasso_screen, sensitivity, 87.5, 83.9, 86.2, 56.5]
  table_2:
    source: Bécu et al., Table 2
    where: *cell
    settings: {snr_scale: amplitude, level: 0.05, correction: bh}
    replicates: 500
    percent: true
    rows: [method, metric]
    columns: *designs
    values:
      - [ar_clean, fdp, 4.2, 2.8, 1.7, 4.3]
      - [ar_clean, sensitivity, 76.1, 64.8, 37.7, 39.6]
      - [ols_clean, fdp, 3.9, 3.1, 2.5, 3.7]
      - [ols_clean, sensitivity, 48.3, 37.1, 17.9, 25.3]
      - [univariate, fdp, 4.4, 86.4, 5.3, 4.2]
      - [univariate, sensitivity, 40.4, 71.0, 100, 28.4]

claims:
  permutation_test_holds:
    <<: &paper
      source: Bécu et al., Tables 1 and 2 and Figure 3
      where: &cells {<<: [*cell, *designs]}
      settings: {snr_scale: amplitude, level: 0.05, correction: bh}
      replicates: 500
    text: The permutation test holds its nominal rate
    metric: screened_fpr
    of: {method: ar_clean}
    at_most: 0.05
  standard_tests_fail:
    <<: *paper
    text: The standard F and t tests exceed theirs
    where: {<<: *cells, method: [ar_clean_f, ar_clean_t]}
    metric: screened_fpr
    above: 0.05
  screen_fails:
    <<: *paper
    text: The screen alone exceeds an FDR of 5%
    settings: {snr_scale: amplitude}
    metric: fdp
    of: {method: lasso_screen}
    above: 0.05
  cleaning_holds:
    <<: *paper
    text: Cleaning holds the FDR
    where: {<<: *cells, method: [ar_clean, ols_clean]}
    metric: fdp
    at_most: 0.05
  univariate_fails:
    <<: *paper
    text: Univariate tests exceed it on block
    metric: fdp
    of: {method: univariate}
    where: {<<: *cell, design: block}
    above: 0.05
  adaptive_beats_ols: &gain
    <<: *paper
    text: Adaptive ridge finds more than OLS
    metric: sensitivity
    of: {method: ar_clean}
    minus: {method: ols_clean}
    above: 0
  gain_of_half:
    <<: *gain
    text: It finds at least 50% more
    times: 1.5
    above: null
    at_least: 0
  ridge_beats_ols: {<<: *gain, text: Plain ridge finds more than OLS, of: {method: ridge_clean}}
  adaptive_beats_ridge:
    <<: *gain
    text: Adaptive ridge finds more than plain ridge
    minus: {method: ridge_clean}
  univariate_best_on_group:
    <<: *gain
    text: Univariate tests find most on group
    where: {<<: *cell, design: group, method: [ar_clean, ridge_clean, ols_clean]}
    of: {method: univariate}
    minus: [{}]
  univariate_worst_elsewhere:
    <<: *gain
    text: They find least in the other designs (here, those where they hold their nominal rate)
    where: {<<: *cell, design: [ind, toeplitz_neg], method: [ar_clean, ridge_clean, ols_clean]}
    of: [{}]
    minus: {method: univariate}
  steadiest_fdp:
    <<: *gain
    text: Adaptive ridge has the least variable FDP
    where: {<<: *cells, method: [ols_clean, univariate]}
    metric: fdp
    summary: sd
    of: [{}]
    minus: {method: ar_clean}
  steadiest_sensitivity:
    <<: *gain
    text: Sensitivity varies less for univariate tests than for adaptive ridge
    summary: sd
    minus: {method: univariate}
  steadier_than_ols:
    <<: *gain
    text: It varies less for adaptive ridge than for OLS
    summary: sd
    of: {method: ols_clean}
    minus: {method: ar_clean}

figures:
  sensitivity_against_fdr:
    kind: rank_curves
    title: "Figure 3: sensitivity against FDR of the top k variables"
    where: {method: [ar_clean, ridge_clean, ols_clean, univariate]}
    columns: design
    wrap: 2
    reference: 0.05
