description: >-
  Wasserman and Roeder's Tables 1 and 2: size and power of screen and clean with Lasso, stepwise
  and marginal screens, and of the split adaptive lasso, on models A to D.
# The paper gives no count; its sizes of 0.001 and 0.291 suggest 1000.
replicates: 1000
seed: 0
grid:
  design: ["null", triangle, triangle_ar, unfaithful]
  n: [100, 1000]
  p: [10, 100, 1000]
  scheme: [three_way, leave_one_out, two_way]
  quantile: [normal, t]
  method: [wr_lasso, wr_stepwise, wr_marginal, wr_marginal_no_refit, split_adaptive_lasso]
cells:
  - {design: ["null", triangle, triangle_ar], n: 100, p: [100, 1000]}
  - {design: unfaithful, n: [100, 1000], p: 10}
methods:
  wr_marginal_no_refit:
    base: wr_marginal
    description: A marginal screen whose models are judged without a least-squares refit
    screen: marginal_no_refit
metrics: [any_false, sensitivity, full_power, false_positive_rate, sandwich_coverage, n_screened]
smoke: [replicates=2, grid.design=triangle, grid.n=30, grid.p=12]

tables:
  table_1:
    title: Size and average power of screen and clean at level 5% (Table 1)
    metrics: [any_false, sensitivity]
    where:
      scheme: [three_way, leave_one_out]
      quantile: normal
      method: &paper_screens [wr_lasso, wr_stepwise, wr_marginal]
    rows: [scheme, n, p, design]
    columns: [metric, method]
    digits: 3
    labels: &labels
      any_false: size
      sensitivity: average power
      false_positive_rate: false positive rate
      sandwich_coverage: sandwich coverage
      full_power: full power
      "null": A
      triangle: B
      triangle_ar: C
      unfaithful: D
      design: model
      three_way: three parts
      leave_one_out: two halves
      two_way: two parts
      wr_lasso: Lasso
      wr_stepwise: stepwise
      wr_marginal: marginal
      wr_marginal_no_refit: marginal, no refit
      split_adaptive_lasso: adaptive lasso
  table_2:
    title: The split adaptive lasso (Table 2)
    metrics: [any_false, sensitivity, false_positive_rate]
    where: {method: split_adaptive_lasso, scheme: leave_one_out, quantile: normal}
    rows: [n, p, design]
    digits: 4
    labels: *labels
  exact_quantile:
    title: Table 1 with the exact t quantile
    metrics: [any_false, sensitivity]
    where: {scheme: [three_way, leave_one_out], quantile: t, method: *paper_screens}
    rows: [scheme, n, p, design]
    columns: [metric, method]
    digits: 3
    labels: *labels
  no_refit:
    title: Average power of the marginal screen, with and without the refit
    metrics: [sensitivity]
    where:
      design: [triangle, triangle_ar, unfaithful]
      scheme: [three_way, leave_one_out]
      quantile: normal
      method: [wr_marginal, wr_marginal_no_refit]
    rows: [scheme, n, p, design]
    columns: method
    digits: 3
    labels: *labels
  sandwich:
    title: Coverage of the confidence sandwich, and full power
    metrics: [sandwich_coverage, full_power]
    where: {scheme: [three_way, leave_one_out], quantile: normal, method: *paper_screens}
    rows: [scheme, n, p, design]
    columns: [metric, method]
    digits: 3
    labels: *labels
  two_way:
    title: Two parts with the critical value (13)
    metrics: [any_false, sensitivity]
    where: {scheme: two_way, quantile: normal, method: *paper_screens}
    rows: [n, p, design]
    columns: [metric, method]
    digits: 3
    labels: *labels

published:
  table_1:
    # The schemes follow the table's caption; its Splits column has them swapped.
    source: Wasserman and Roeder (2009), Table 1
    where: {quantile: normal}
    settings: {level: 0.05, correction: bonferroni}
    rows: [scheme, n, p, design]
    columns: {metric: [any_false, sensitivity], method: *paper_screens}
    values:
      - [three_way, 100, 100, "null", 0.005, 0.001, 0.004, null, null, null]
      - [three_way, 100, 100, triangle, 0.01, 0.02, 0.03, 0.62, 0.62, 0.31]
      - [three_way, 100, 100, triangle_ar, 0.001, 0.01, 0.01, 0.77, 0.57, 0.21]
      - [three_way, 100, 10, unfaithful, 0.291, 0.283, 0.143, 0.08, 0.08, 0.04]
      - [three_way, 100, 1000, "null", 0.001, 0.002, 0.010, null, null, null]
      - [three_way, 100, 1000, triangle, 0.002, 0.020, 0.010, 0.17, 0.09, 0.11]
      - [three_way, 100, 1000, triangle_ar, 0.02, 0.14, 0.01, 0.27, 0.15, 0.11]
      - [three_way, 1000, 10, unfaithful, 0.291, 0.283, 0.143, 0.08, 0.08, 0.04]
      - [leave_one_out, 100, 100, "null", 0.040, 0.050, 0.030, null, null, null]
      - [leave_one_out, 100, 100, triangle, 0.02, 0.01, 0.02, 0.91, 0.90, 0.56]
      - [leave_one_out, 100, 100, triangle_ar, 0.03, 0.04, 0.03, 0.91, 0.88, 0.41]
      - [leave_one_out, 100, 10, unfaithful, 0.382, 0.343, 0.183, 0.16, 0.18, 0.09]
      - [leave_one_out, 100, 1000, "null", 0.035, 0.045, 0.040, null, null, null]
      - [leave_one_out, 100, 1000, triangle, 0.045, 0.020, 0.035, 0.57, 0.66, 0.29]
      - [leave_one_out, 100, 1000, triangle_ar, 0.06, 0.070, 0.020, 0.74, 0.65, 0.19]
      - [leave_one_out, 1000, 10, unfaithful, 0.481, 0.486, 0.187, 0.17, 0.17, 0.13]
  table_2:
    source: Wasserman and Roeder (2009), Table 2
    where: {method: split_adaptive_lasso, scheme: any, quantile: any}
    settings: {cv: loo}
    rows: [n, p, design]
    columns: {metric: [any_false, sensitivity, false_positive_rate]}
    values:
      - [100, 100, "null", 0.93, null, 0.032]
      - [100, 100, triangle, 0.84, 0.97, 0.034]
      - [100, 100, triangle_ar, 0.81, 0.96, 0.031]
      - [100, 10, unfaithful, 0.67, 0.21, 0.114]
      - [100, 1000, "null", 0.96, null, 0.004]
      - [100, 1000, triangle, 0.89, 0.65, 0.004]
      - [100, 1000, triangle_ar, 0.76, 0.77, 0.002]
      - [1000, 10, unfaithful, 0.73, 0.24, 0.013]

figures:
  size_and_power:
    kind: lines
    title: Size and average power in models A to C
    metrics: [any_false, sensitivity]
    where:
      design: ["null", triangle, triangle_ar]
      scheme: [three_way, leave_one_out]
      quantile: normal
      method: [wr_lasso, wr_stepwise, wr_marginal, wr_marginal_no_refit]
    x: design
    rows: metric
    columns: [scheme, p]
    reference: {any_false: 0.05}
    labels: *labels
