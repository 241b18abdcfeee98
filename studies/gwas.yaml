description: >-
  A genome-wide association study of the size in Bécu et al.'s section 4.3, on simulated genotypes:
  605 subjects, 20,811 SNPs in linkage disequilibrium, and ten causal ones, at 25% FDR.
replicates: 200
grid:
  design: [genotypes]
  n: [605]
  p: [20811]
  s: [10]
  snr: [1]
  level: [0.25]
  method: [ar_clean, ols_clean, univariate]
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

figures:
  gwas:
    kind: boxes
    title: False discovery proportion and sensitivity of each replicate
    metrics: [fdp, unlinked_fdp, sensitivity]
    columns: metric
    labels: {fdp: FDP, unlinked_fdp: "FDP, linked SNPs excused"}
    reference: {fdp: 0.25, unlinked_fdp: 0.25}
