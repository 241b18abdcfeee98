description: >-
  Figure 1 of Bécu, Grandvalet, Ambroise and Dalmasso, "Beyond support in two-stage variable
  selection": tuning the screen on a validation set, or by cross-validation.
replicates: 500
snr_scale: amplitude
# How the authors' solver cross-validates. cv_style=standard is sievelab's own way.
cv_style: quadrupen
grid:
  design: [ind, block]
  n: [250]
  p: [500]
  s: [25]
  rho: [0.5]
  snr: [4]
  method: [ar_clean_validation, ar_clean]
methods:
  ar_clean: {cv_style: "${cv_style}", n_permutations: 1000}
  ar_clean_validation: {n_permutations: 1000}
smoke: [replicates=2, grid.n=60, grid.p=50, grid.s=5]

tables:
  tuning:
    title: False discovery rate and sensitivity by the screen's tuning
    metrics: [fdp, sensitivity]
    rows: [method, metric]
    columns: design
    percent: true
    labels: &labels {fdp: FDR, ar_clean_validation: validation set, ar_clean: cross-validation}

claims:
  cross_validation_finds_more:
    text: Cross-validation finds more than a validation set
    source: Bécu et al., Figure 1
    where: {design: [ind, block], n: 250, p: 500, s: 25, rho: 0.5, snr: 4}
    settings: {snr_scale: amplitude, level: 0.05, correction: bh}
    replicates: 500
    metric: sensitivity
    of: {method: ar_clean}
    minus: {method: ar_clean_validation}
    above: 0

figures:
  validation:
    kind: boxes
    title: "Figure 1: sensitivity of adaptive-ridge cleaning by the screen's tuning"
    metrics: [sensitivity]
    columns: design
    labels: *labels
