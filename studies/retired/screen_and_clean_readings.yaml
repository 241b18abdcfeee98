description: >-
  Whether other readings of Wasserman and Roeder's text explain where their Table 1 differs from
  ours: no empty model, folds matched by size, columns scaled once, and a weaker correlation in C.
replicates: 250
grid:
  design: ["null", triangle, triangle_ar, unfaithful]
  n: [100, 1000]
  p: [10, 100, 1000]
  rho: [0.5, 0.1, 0.95]  # C's, a weaker one, and D's
  scheme: [three_way, leave_one_out]
  allow_empty_model: [true, false]
  match_folds_by_size: [false, true]
  standardize_once: [false, true]
  method: &screens [wr_lasso, wr_stepwise, wr_marginal]
cells:
  - {<<: [&a_to_c {design: ["null", triangle, triangle_ar], n: 100, p: [100, 1000], rho: 0.5},
          &all_three {allow_empty_model: false, match_folds_by_size: true, standardize_once: true}]}
  - {<<: [&d {design: unfaithful, n: [100, 1000], p: 10, rho: 0.95}, *all_three]}
  - <<: [*d, &usual {allow_empty_model: true, match_folds_by_size: false, standardize_once: false}]
    allow_empty_model: false
  - {<<: [*d, *usual], match_folds_by_size: true}
  - {<<: [*a_to_c, *usual], design: "null", allow_empty_model: false}
  - {<<: [*a_to_c, *usual], design: [triangle, triangle_ar], standardize_once: true}
  - {<<: *usual, design: triangle_ar, n: 100, p: [100, 1000], rho: 0.1}
metrics: [any_false, sensitivity]
per_variable: false
smoke: [replicates=2, grid.design=unfaithful, grid.n=30]

tables:
  readings:
    title: Size and average power under each reading
    rows: [design, n, p, rho, scheme, allow_empty_model, match_folds_by_size, standardize_once]
    columns: [metric, method]
    digits: 3
    labels:
      {"null": A, triangle: B, triangle_ar: C, unfaithful: D, design: model, any_false: size,
       sensitivity: power, three_way: three parts, leave_one_out: two halves, wr_lasso: Lasso,
       wr_stepwise: stepwise, wr_marginal: marginal, allow_empty_model: may be empty,
       match_folds_by_size: by size, standardize_once: scaled once}

published:
  table_1:
    source: Wasserman and Roeder (2009), Table 1
    where: {rho: any, allow_empty_model: any, match_folds_by_size: any, standardize_once: any}
    replicates: 1000
    rows: [scheme, n, p, design]
    columns: {metric: [any_false, sensitivity], method: *screens}
    values:
      - [three_way, 100, 100, "null", "0.005", "0.001", "0.004", null, null, null]
      - [three_way, 100, 100, triangle, "0.01", "0.02", "0.03", "0.62", "0.62", "0.31"]
      - [three_way, 100, 100, triangle_ar, "0.001", "0.01", "0.01", "0.77", "0.57", "0.21"]
      - [three_way, 100, 10, unfaithful, "0.291", "0.283", "0.143", "0.08", "0.08", "0.04"]
      - [three_way, 100, 1000, "null", "0.001", "0.002", "0.010", null, null, null]
      - [three_way, 100, 1000, triangle, "0.002", "0.020", "0.010", "0.17", "0.09", "0.11"]
      - [three_way, 100, 1000, triangle_ar, "0.02", "0.14", "0.01", "0.27", "0.15", "0.11"]
      - [three_way, 1000, 10, unfaithful, "0.291", "0.283", "0.143", "0.08", "0.08", "0.04"]
      - [leave_one_out, 100, 100, "null", "0.040", "0.050", "0.030", null, null, null]
      - [leave_one_out, 100, 100, triangle, "0.02", "0.01", "0.02", "0.91", "0.90", "0.56"]
      - [leave_one_out, 100, 100, triangle_ar, "0.03", "0.04", "0.03", "0.91", "0.88", "0.41"]
      - [leave_one_out, 100, 10, unfaithful, "0.382", "0.343", "0.183", "0.16", "0.18", "0.09"]
      - [leave_one_out, 100, 1000, "null", "0.035", "0.045", "0.040", null, null, null]
      - [leave_one_out, 100, 1000, triangle, "0.045", "0.020", "0.035", "0.57", "0.66", "0.29"]
      - [leave_one_out, 100, 1000, triangle_ar, "0.06", "0.070", "0.020", "0.74", "0.65", "0.19"]
      - [leave_one_out, 1000, 10, unfaithful, "0.481", "0.486", "0.187", "0.17", "0.17", "0.13"]
