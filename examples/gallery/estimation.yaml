description: Two estimators of the centre of skewed values, for the gallery of figures
replicates: 500
grid:
  design: [skewed_values]
  n: [20, 80]
  method: [mean, trimmed_mean]
designs:
  skewed_values: {_target_: estimators.skewed_values}
methods:
  mean: {_target_: estimators.trimmed_mean, share: 0}
  trimmed_mean: {_target_: estimators.trimmed_mean, share: 0.1}

figures:
  histogram:
    kind: histogram
    metrics: estimate[mu]
    columns: n
  lollipop:
    kind: lollipop
    metrics: [bias, empirical_se, coverage]
  zip:
    kind: zip
    where: {n: 80}
