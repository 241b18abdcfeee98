description: AcSel as its threshold of correlation falls, for the gallery of figures
replicates: 100
grid:
  design: [equicorrelated]
  n: [20]
  p: [50]
  s: [5]
  rho: [0.5]
  snr: [5]
  c0: [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4]
  method: [acsel]
metrics: [confident_precision]

figures:
  confidence_index:
    kind: confidence_index
