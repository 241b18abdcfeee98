description: >-
  Which method keeps its error rate on your own matrix? Each replicate plants s coefficients in it
  and draws a new response.
replicates: 100

# The file, and how to read it. These keys are the options of `sievelab select`.
data: null
response: null
id: null
ignore: null
keep: null
categorical: null
numeric: null
transform: null
transpose: null
missing: null
na: null
encoding: null
separator: null
decimal: null
header_line: null
sheet: null
hidden: null
max_memory: null

grid:
  design: [planted]
  s: [5]
  snr: [1, 4]
  level: [0.05]
  method: [multi_clean, ar_clean, ols_clean, univariate]
designs:
  planted:
    needs: data
    matrix:
      _target_: sievelab.data.matrix.load_matrix
      path: ${data}
      response: ${response}
      id: ${id}
      ignore: ${ignore}
      keep: ${keep}
      categorical: ${categorical}
      numeric: ${numeric}
      transform: ${transform}
      transpose: ${transpose}
      missing: ${missing}
      na: ${na}
      encoding: ${encoding}
      separator: ${separator}
      decimal: ${decimal}
      header_line: ${header_line}
      sheet: ${sheet}
      hidden: ${hidden}
      max_memory: ${max_memory}
metrics: [fdp, unlinked_fdp, sensitivity, n_selected]
smoke: [replicates=2, grid.s=2, grid.snr=4]

tables:
  own_data:
    title: False discovery rate and sensitivity on your matrix
    rows: [snr, method]
    percent: [fdp, unlinked_fdp, sensitivity]
    labels: {fdp: FDR, unlinked_fdp: "FDR, correlated variables excused", n_selected: selected}

figures:
  own_data:
    kind: lines
    title: FDR and sensitivity against the signal-to-noise ratio
    metrics: [fdp, sensitivity]
    x: snr
    columns: metric
    labels: {fdp: FDR}
