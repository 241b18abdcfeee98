description: >-
  The AcSel paper's four situations: precision, recall, F-score and emptiness as c0 falls, for five
  selectors, against naive AcSel and stability selection. Situation 4 needs expression=FILE, a
  matrix with one row a sample.
replicates: 200
seed: 0
expression: null
grid:
  design: &situations [situation_1, situation_2, situation_3, situation_4]
  selector: [lasso_bic, lasso_bic2, lasso_aicc, lasso_gcv, stepwise]
  c0: [1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6, 0.55, 0.5, 0.45, 0.4, 0.35]
  method: [acsel, acsel_community, naive_acsel, stability, stability_90]
cells:
  - {design: *situations, method: [acsel, naive_acsel, stability, stability_90]}
  # Infomap on situation 3's 500 columns would cost more than all the rest of the study.
  - {design: [situation_1, situation_2, situation_4], method: acsel_community}
designs:
  situation_1: {base: correlated_pair, n: 10, p: 10, s: 3, rho: 0.95, snr: 5}
  situation_2: {base: equicorrelated, n: 20, p: 50, s: 5, rho: 0.5, snr: 5}
  situation_3: {base: equicorrelated, n: 25, p: 500, s: 5, rho: 0.5, snr: 5}
  situation_4:
    description: 100 columns drawn from a real expression matrix
    _target_: sievelab.designs.situations.Expression
    needs: expression
    matrix: {_target_: sievelab.data.matrix.load_matrix, path: "${expression}"}
    p: 100
    s: 5
    snr: 5
methods:
  acsel: &follows_grid {selector: "${grid.selector}", c0: "${grid.c0}"}
  acsel_community: *follows_grid
  naive_acsel: *follows_grid
  stability: {selector: "${grid.selector}"}
  stability_90: {base: stability, selector: "${grid.selector}", threshold: 0.9}
metrics: [precision, recall, f_score, empty, n_selected, confident_precision]
smoke: [replicates=2, grid.design=situation_2, grid.selector=lasso_gcv, "grid.c0=1,0.85"]

tables:
  precision:
    title: Precision and emptiness of AcSel at three values of c0
    metrics: [precision, empty]
    where: {method: acsel, c0: [1, 0.85, 0.7]}
    rows: [design, selector]
    columns: [metric, c0]
    digits: 2
    labels: &labels
      situation_1: situation 1
      situation_2: situation 2
      situation_3: situation 3
      situation_4: situation 4
      lasso_bic: Lasso, BIC
      lasso_bic2: Lasso, BIC2
      lasso_aicc: Lasso, AICc
      lasso_gcv: Lasso, GCV
      stepwise: forward stepwise
      acsel: AcSel
      acsel_community: AcSel, communities
      naive_acsel: naive AcSel
      stability: stability selection, 0.6
      stability_90: stability selection, 0.9
      f_score: F-score
      empty: emptiness
  stability:
    title: Precision and emptiness of stability selection
    metrics: [precision, empty]
    where: {method: [stability, stability_90], c0: 1}
    rows: [design, selector]
    columns: [method, metric]
    digits: 2
    labels: *labels

published:
  precision:
    # The text says that these rise to 0.93 and 0.75, but not at which c0.
    source: AcSel, section 3.2
    where: {method: acsel, metric: precision, c0: 1}
    settings: {threshold: 1}
    rows: [design, selector]
    values:
      - [situation_1, lasso_bic2, 0.63]
      - [situation_2, lasso_gcv, 0.25]

figures:
  against_c0:
    kind: lines
    title: AcSel's precision, recall, F-score and emptiness as c0 falls (Figure 2)
    metrics: [precision, recall, f_score, empty]
    where: {method: acsel}
    x: c0
    reverse_x: true
    x_limits: [0.32, 1.03]
    min_share: 0.05
    rows: metric
    columns: design
    series: selector
    y_limits: [-0.03, 1.03]
    labels: *labels
  precision_histograms:
    kind: histogram
    title: Precision of the non-empty models at three values of c0, for the Lasso by GCV (Figure 2)
    metrics: [precision]
    where: {method: acsel, selector: lasso_gcv, c0: [1, 0.85, 0.7]}
    rows: c0
    columns: design
    bins: 10
    labels: *labels
  precision_emptiness:
    kind: tradeoff
    title: Precision against emptiness (Figure 3)
    x: empty
    y: precision
    along: c0
    min_share: 0.05
    rows: design
    columns: selector
    x_limits: [-0.03, 1.03]
    y_limits: [-0.03, 1.03]
    labels: *labels
  confidence:
    kind: confidence_index
    title: The share of true variables against the confidence index (Figure 4)
    where: {method: acsel}
    columns: design
    series: selector
    y_limits: [-0.03, 1.03]
    labels: *labels
