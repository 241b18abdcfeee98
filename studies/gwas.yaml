description: >-
  A genome-wide association study of the size in Bécu et al.'s section 4.3, on simulated genotypes:
  605 subjects, 20,811 SNPs in linkage disequilibrium, and ten causal ones, at 25% FDR.
replicates: 200
# How the authors' solver cross-validates. cv_style=standard is sievelab's own way.
cv_style: quadrupen
grid:
  design: [genotypes]
  n: [605]
  p: [20811]
  s: [10]
  snr: [1]
  level: [0.25]
  method: [ar_clean, ols_clean, univariate]
methods:
  ar_clean: &screen {cv_style: "${cv_style}"}
  ols_clean: *screen
metrics: [fdp, unlinked_fdp, sensitivity, n_selected, n_screened]
smoke: [replicates=2, grid.n=80, grid.p=200, grid.s=3]

tables:
  gwas:
    title: False discovery rate and sensitivity
    rows: method
    percent: [fdp, unlinked_fdp, sensitivity]
    labels:
      fdp: FDR
      unlinked_fdp: FDR, linked SNPs excused
      n_selected: selected
      n_screened: screened

claims:
  more_than_ols: &table_3
    text: Adaptive ridge selects more SNPs than OLS
    source: Bécu et al., Table 3, on simulated genotypes
    where: {n: 605, p: 20811, level: 0.25}
    metric: n_selected
    of: {method: ar_clean}
    minus: {method: ols_clean}
    above: 0
  fewer_than_univariate:
    <<: *table_3
    text: It selects fewer than univariate tests
    of: {method: univariate}
    minus: {method: ar_clean}

figures:
  gwas:
    kind: boxes
    title: False discovery proportion and sensitivity of each replicate
    metrics: [fdp, unlinked_fdp, sensitivity]
    columns: metric
    labels: {fdp: FDP, unlinked_fdp: "FDP, linked SNPs excused"}
    reference: {fdp: 0.25, unlinked_fdp: 0.25}
