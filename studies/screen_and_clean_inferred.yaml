description: >-
  Wasserman and Roeder's tables under two readings that depart from their text. Inferred: in model C
  every column is correlated with the first. Fitted to the published values: with two halves, models
  of up to 20 variables, and an adaptive lasso whose second stage sees all rows.
replicates: 1000
grid:
  design: ["null", triangle, triangle_hub, unfaithful]
  n: [100, 1000]
  p: [10, 100, 1000]
  scheme: [three_way, leave_one_out]
  method: [inferred_lasso, inferred_stepwise, inferred_marginal, inferred_adaptive,
           fitted_lasso, fitted_stepwise, fitted_marginal, fitted_adaptive]
cells:
  - {design: ["null", triangle, triangle_hub], n: 100, p: [100, 1000]}
  - {design: unfaithful, n: [100, 1000], p: 10}
methods:
  inferred_lasso: &once {base: wr_lasso, standardize_once: true}
  inferred_stepwise: {<<: *once, base: wr_stepwise}
  inferred_marginal: {<<: *once, base: wr_marginal}
  inferred_adaptive: {base: split_adaptive_lasso}
  fitted_lasso: &larger {<<: *once, max_size: 20, allow_empty_model: false, match_folds_by_size: true}
  fitted_stepwise: {<<: *larger, base: wr_stepwise}
  fitted_marginal: {<<: *larger, base: wr_marginal}
  fitted_adaptive: {base: split_adaptive_lasso, max_size: 20, allow_empty_model: false, reuse_rows: true}
metrics: [any_false, sensitivity, false_positive_rate]
per_variable: false
smoke: [replicates=2, grid.design=triangle_hub, grid.n=30, grid.p=12]

tables:
  inferred: &screens
    title: Table 1 with the inferred model C, and columns scaled once
    metrics: [any_false, sensitivity]
    where: {method: [inferred_lasso, inferred_stepwise, inferred_marginal]}
    rows: [metric, scheme, n, p, design]
    columns: method
    digits: 3
    labels: &labels
      {"null": A, triangle: B, triangle_hub: C, unfaithful: D, design: model, any_false: size,
       sensitivity: power, false_positive_rate: false positive rate, three_way: three parts,
       leave_one_out: two halves, inferred_lasso: Lasso, inferred_stepwise: stepwise,
       inferred_marginal: marginal, fitted_lasso: Lasso, fitted_stepwise: stepwise,
       fitted_marginal: marginal, inferred_adaptive: inferred, fitted_adaptive: fitted}
  fitted:
    <<: *screens
    title: Table 1's rows for two halves, with the fitted reading too
    where: {scheme: leave_one_out, method: [fitted_lasso, fitted_stepwise, fitted_marginal]}
    rows: [metric, n, p, design]
  adaptive:
    title: Table 2 under each reading
    where: {scheme: leave_one_out, method: [inferred_adaptive, fitted_adaptive]}
    rows: [method, n, p, design]
    digits: 4
    labels: *labels

published:
  table_1: &table_1
    source: Wasserman and Roeder (2009), Table 1
    settings: {level: 0.05, correction: bonferroni}
    replicates: 1000
    rows: [scheme, n, p, design]
    columns:
      metric: [any_false, sensitivity]
      method:
        - [inferred_lasso, fitted_lasso]
        - [inferred_stepwise, fitted_stepwise]
        - [inferred_marginal, fitted_marginal]
    values:
      - [three_way, 100, 100, "null", "0.005", "0.001", "0.004", null, null, null]
      - [three_way, 100, 100, triangle, "0.01", "0.02", "0.03", "0.62", "0.62", "0.31"]
      - [three_way, 100, 100, triangle_hub, "0.001", "0.01", "0.01", "0.77", "0.57", "0.21"]
      - [three_way, 100, 10, unfaithful, "0.291", "0.283", "0.143", "0.08", "0.08", "0.04"]
      - [three_way, 100, 1000, "null", "0.001", "0.002", "0.010", null, null, null]
      - [three_way, 100, 1000, triangle, "0.002", "0.020", "0.010", "0.17", "0.09", "0.11"]
      - [three_way, 100, 1000, triangle_hub, "0.02", "0.14", "0.01", "0.27", "0.15", "0.11"]
      - [three_way, 1000, 10, unfaithful, "0.291", "0.283", "0.143", "0.08", "0.08", "0.04"]
      - [leave_one_out, 100, 10, unfaithful, "0.382", "0.343", "0.183", "0.16", "0.18", "0.09"]
      - [leave_one_out, 1000, 10, unfaithful, "0.481", "0.486", "0.187", "0.17", "0.17", "0.13"]
  table_1_halves:
    # Every three-digit size of these rows is a multiple of 0.005, which points to 200 replicates.
    <<: *table_1
    replicates: 200
    values:
      - [leave_one_out, 100, 100, "null", "0.040", "0.050", "0.030", null, null, null]
      - [leave_one_out, 100, 100, triangle, "0.02", "0.01", "0.02", "0.91", "0.90", "0.56"]
      - [leave_one_out, 100, 100, triangle_hub, "0.03", "0.04", "0.03", "0.91", "0.88", "0.41"]
      - [leave_one_out, 100, 1000, "null", "0.035", "0.045", "0.040", null, null, null]
      - [leave_one_out, 100, 1000, triangle, "0.045", "0.020", "0.035", "0.57", "0.66", "0.29"]
      - [leave_one_out, 100, 1000, triangle_hub, "0.06", "0.070", "0.020", "0.74", "0.65", "0.19"]
  table_2:
    source: Wasserman and Roeder (2009), Table 2
    where: {method: [inferred_adaptive, fitted_adaptive], scheme: leave_one_out}
    settings: {cv: loo}
    replicates: 1000
    rows: [n, p, design]
    columns: {metric: [any_false, sensitivity, false_positive_rate]}
    values:
      - [100, 100, "null", "0.93", null, "0.032"]
      - [100, 100, triangle, "0.84", "0.97", "0.034"]
      - [100, 100, triangle_hub, "0.81", "0.96", "0.031"]
      - [100, 10, unfaithful, "0.67", "0.21", "0.114"]
      - [100, 1000, "null", "0.96", null, "0.004"]
      - [100, 1000, triangle, "0.89", "0.65", "0.004"]
      - [100, 1000, triangle_hub, "0.76", "0.77", "0.002"]
      - [1000, 10, unfaithful, "0.73", "0.24", "0.013"]
