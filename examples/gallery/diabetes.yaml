description: The Lasso and AcSel on the diabetes data, for the gallery of figures
replicates: 1
grid:
  design: [diabetes]
  c0: [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4]
  method: [acsel, lasso_aicc]
metrics: [coefficient_path, chosen_alpha_fraction]

figures:
  selection_paths:
    kind: selection_paths
    lasso: lasso_aicc
    acsel: acsel
