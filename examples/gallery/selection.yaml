description: Four methods of selection on correlated columns, for the gallery of figures
replicates: 100
snr_scale: amplitude
grid:
  design: [block, group]
  n: [100, 200, 400]
  p: [100]
  s: [10]
  rho: [0.5]
  snr: [1, 2, 4]
  method: [multi_clean, ar_clean, ols_clean, univariate]
metrics: [fdp, sensitivity, n_selected]

figures:
  lines:
    kind: lines
    metrics: [sensitivity, fdp]
    where: {n: 200}
    x: snr
    rows: metric
    columns: design
    reference: {fdp: 0.05}
  boxes:
    kind: boxes
    metrics: sensitivity
    where: {n: 200}
    x: snr
    columns: design
  tradeoff:
    kind: tradeoff
    where: {n: 200, method: [multi_clean, ar_clean, ols_clean]}
    x: fdp
    y: sensitivity
    along: snr
    columns: design
  rank_curves:
    kind: rank_curves
    where: {n: 200, snr: 2}
    columns: design
    reference: 0.05
  best_method:
    kind: best_method
    metric: sensitivity
    where: {design: block, method: [multi_clean, ar_clean, ols_clean]}
    x: snr
    y: n
  leaderboard:
    kind: leaderboard
    where: {n: 200}
  nested_loop:
    kind: nested_loop
    metrics: sensitivity
