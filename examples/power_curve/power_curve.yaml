description: >-
  How strong must signals be for the knockoff filter and for Benjamini-Hochberg to find them, on one
  fixed design matrix?
replicates: 300
grid:
  design: [fixed_x]
  n: [300]
  p: [100]
  s: [15]
  amplitude: [2, 3, 4, 5, 6]
  method: [knockoff, knockoff_plus, bh]
paired: [amplitude]
designs:
  fixed_x:
    _target_: knockoff_parts.fixed_x
    description: One Gaussian X with columns of length 1; s coefficients of ± amplitude; unit noise
methods:
  knockoff:
    _target_: knockoff_parts.knockoff_filter
    offset: 0
    description: The knockoff filter, with equicorrelated knockoffs and the Lasso's entry times
  knockoff_plus:
    _target_: knockoff_parts.knockoff_filter
    description: The same, with one more false discovery counted
  bh:
    _target_: knockoff_parts.least_squares_bh
    description: Benjamini-Hochberg on the t-tests of least squares
metrics: [fdp, sensitivity]
factor_descriptions:
  amplitude: The size of a true coefficient, in standard deviations of the noise

figures:
  power: {kind: lines, x: amplitude, metrics: [sensitivity, fdp]}
