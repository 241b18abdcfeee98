description: >-
  Whether other readings explain where Wasserman and Roeder's Table 2 differs from ours: no empty
  model, weights that a standardising solver cancels, and a weaker correlation in C.
replicates: 200
grid:
  design: ["null", triangle, triangle_ar, unfaithful]
  n: [100, 1000]
  p: [10, 100, 1000]
  rho: [0.5, 0.1, 0.95]  # C's, a weaker one, and D's
  method: [never_empty, weights_cancelled]
cells:
  - {design: ["null", triangle, triangle_ar], n: 100, p: [100, 1000], rho: 0.5}
  - {design: unfaithful, n: [100, 1000], p: 10, rho: 0.95}
  - {design: triangle_ar, n: 100, p: 1000, rho: 0.1}
methods:
  never_empty: {base: split_adaptive_lasso, allow_empty_model: false}
  weights_cancelled: {base: split_adaptive_lasso, cancel_weights: true}
metrics: [any_false, sensitivity, false_positive_rate]
per_variable: false
smoke: [replicates=2, grid.design=unfaithful, grid.n=30]

tables:
  readings:
    title: The split adaptive lasso under each reading
    rows: [n, p, design, rho, method]
    digits: 3
    labels:
      {"null": A, triangle: B, triangle_ar: C, unfaithful: D, design: model, any_false: size,
       sensitivity: average power, false_positive_rate: false positive rate}

published:
  table_2:
    source: Wasserman and Roeder (2009), Table 2
    where: {method: any, rho: any}
    replicates: 1000
    rows: [n, p, design]
    columns: {metric: [any_false, sensitivity, false_positive_rate]}
    values:
      - [100, 100, "null", "0.93", null, "0.032"]
      - [100, 100, triangle, "0.84", "0.97", "0.034"]
      - [100, 100, triangle_ar, "0.81", "0.96", "0.031"]
      - [100, 10, unfaithful, "0.67", "0.21", "0.114"]
      - [100, 1000, "null", "0.96", null, "0.004"]
      - [100, 1000, triangle, "0.89", "0.65", "0.004"]
      - [100, 1000, triangle_ar, "0.76", "0.77", "0.002"]
      - [1000, 10, unfaithful, "0.73", "0.24", "0.013"]
