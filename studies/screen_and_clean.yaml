description: >-
  Wasserman and Roeder's Tables 1 and 2: size and power of screen and clean with Lasso, stepwise
  and marginal screens, and of the split adaptive lasso, on models A to D.
# The paper gives no count; its sizes of 0.001 and 0.291 suggest 1000 for most rows.
replicates: 1000
seed: 0
grid:
  design: ["null", triangle, triangle_ar, unfaithful]
  n: [100, 1000]
  p: [10, 100, 1000]
  scheme: [three_way, leave_one_out, two_way]
  quantile: [normal, t]
  method: [wr_lasso, wr_stepwise, wr_marginal, split_adaptive_lasso]
cells:
  - {design: ["null", triangle, triangle_ar], n: 100, p: [100, 1000]}
  - {design: unfaithful, n: [100, 1000], p: 10}
methods:
  # Not in the paper; grid.method=wr_marginal_no_refit runs it.
  wr_marginal_no_refit:
    base: wr_marginal
    description: A marginal screen whose models are judged without a least-squares refit
    screen: marginal_no_refit
metrics: [any_false, sensitivity, full_power, false_positive_rate, sandwich_coverage, n_screened]
smoke: [replicates=2, grid.design=triangle, grid.n=30, grid.p=12]

tables:
  table_1:
    title: Size and average power of screen and clean at a nominal 5% (Table 1)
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
  table_1: &table_1
    # The schemes follow the table's caption; its Splits column has them swapped.
    source: Wasserman and Roeder (2009), Table 1
    where: {quantile: normal}
    settings: {level: 0.05, correction: bonferroni}
    replicates: 1000
    rows: [scheme, n, p, design]
    columns: {metric: [any_false, sensitivity], method: *paper_screens}
    values:
      - [three_way, 100, 100, "null", "0.005", "0.001", "0.004", null, null, null]
      - [three_way, 100, 100, triangle, "0.01", "0.02", "0.03", "0.62", "0.62", "0.31"]
      - [three_way, 100, 100, triangle_ar, "0.001", "0.01", "0.01", "0.77", "0.57", "0.21"]
      - [three_way, 100, 10, unfaithful, "0.291", "0.283", "0.143", "0.08", "0.08", "0.04"]
      - [three_way, 100, 1000, "null", "0.001", "0.002", "0.010", null, null, null]
      - [three_way, 100, 1000, triangle, "0.002", "0.020", "0.010", "0.17", "0.09", "0.11"]
      - [three_way, 100, 1000, triangle_ar, "0.02", "0.14", "0.01", "0.27", "0.15", "0.11"]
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
      - [leave_one_out, 100, 100, triangle_ar, "0.03", "0.04", "0.03", "0.91", "0.88", "0.41"]
      - [leave_one_out, 100, 1000, "null", "0.035", "0.045", "0.040", null, null, null]
      - [leave_one_out, 100, 1000, triangle, "0.045", "0.020", "0.035", "0.57", "0.66", "0.29"]
      - [leave_one_out, 100, 1000, triangle_ar, "0.06", "0.070", "0.020", "0.74", "0.65", "0.19"]
  table_2:
    source: Wasserman and Roeder (2009), Table 2
    where: {method: split_adaptive_lasso, scheme: any, quantile: any}
    settings: {cv: loo}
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

claims:
  size_is_held: &size
    text: With three parts, the Lasso and marginal screens hold their size in A to C
    source: Wasserman and Roeder (2009), section 6
    where:
      <<: &a_to_c {design: ["null", triangle, triangle_ar], n: 100, p: [100, 1000], quantile: normal}
      scheme: three_way
      method: [wr_lasso, wr_marginal]
    settings: {level: 0.05, correction: bonferroni}
    replicates: 1000
    metric: any_false
    at_most: 0.05
  size_with_halves:
    <<: *size
    text: With two halves, all three do
    where: {<<: *a_to_c, scheme: leave_one_out, method: *paper_screens}
  stepwise_fails_in_c: &fails
    <<: *size
    # The text says p = 100, but the table shows it at 1000.
    text: With three parts, stepwise does not in C
    where: {<<: *a_to_c, design: triangle_ar, p: 1000, scheme: three_way, method: wr_stepwise}
    at_most: null
    above: 0.05
  none_holds_in_d:
    <<: *fails
    text: No screen holds its size in D
    where:
      design: unfaithful
      n: [100, 1000]
      p: 10
      quantile: normal
      scheme: &schemes [three_way, leave_one_out]
      method: *paper_screens
    each: scheme
  few_false_at_100: &rare
    <<: *size
    text: The false positive rate is of the order of 1e-4 at p = 100
    where: {<<: *a_to_c, p: 100, scheme: three_way, method: *paper_screens}
    pool: design
    metric: false_positive_rate
    at_least: 3.2e-5
    at_most: 3.2e-4
  few_false_at_1000:
    <<: *rare
    text: And of 1e-5 at p = 1000
    where: {<<: *a_to_c, p: 1000, scheme: three_way, method: *paper_screens}
    at_least: 3.2e-6
    at_most: 3.2e-5
  lasso_beats_stepwise: &power
    <<: *size
    text: With three parts, the Lasso has as much power as stepwise
    where: {<<: &b_and_c {<<: *a_to_c, design: [triangle, triangle_ar]}, scheme: three_way}
    each: design
    metric: sensitivity
    of: {method: wr_lasso}
    minus: {method: wr_stepwise}
    at_most: null
    at_least: 0
  both_beat_marginal: &more
    <<: *power
    text: Both have more than the marginal screen
    where: {<<: *b_and_c, scheme: three_way, method: [wr_lasso, wr_stepwise]}
    of: [{}]
    minus: {method: wr_marginal}
    at_least: null
    above: 0
  marginal_suffers_in_c:
    <<: *more
    text: The marginal screen has less power in C than in B
    where: {n: 100, p: 100, quantile: normal, scheme: *schemes, method: wr_marginal}
    each: []
    of: {design: triangle}
    minus: {design: triangle_ar}
  halves_beat_thirds:
    <<: *more
    text: Two halves have more power than three parts
    where: {<<: *b_and_c, method: *paper_screens}
    each: []
    of: {scheme: leave_one_out}
    minus: {scheme: three_way}
  adaptive_lasso_power:
    <<: *more
    text: The adaptive lasso has more power than the Lasso's screen and clean
    where: {<<: *b_and_c, scheme: leave_one_out}
    each: []
    of: {method: split_adaptive_lasso}
    minus: {method: wr_lasso}
  adaptive_lasso_size:
    <<: *fails
    text: It does not hold its size
    where: {<<: *a_to_c, scheme: leave_one_out, method: split_adaptive_lasso}
  two_parts_are_useless:
    <<: *size
    text: The critical value (13) is too large to find anything
    source: Wasserman and Roeder (2009), section 4.4
    where: {<<: *b_and_c, scheme: two_way, method: *paper_screens}
    metric: sensitivity
    at_most: 0

figures:
  size_and_power:
    kind: lines
    title: Size and average power in models A to C
    metrics: [any_false, sensitivity]
    where:
      design: ["null", triangle, triangle_ar]
      scheme: [three_way, leave_one_out]
      quantile: normal
      method: *paper_screens
    x: design
    rows: metric
    columns: [scheme, p]
    reference: {any_false: 0.05}
    labels: *labels
