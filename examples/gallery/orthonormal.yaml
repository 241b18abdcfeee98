description: Screen and clean on orthonormal columns, for the gallery of figures
replicates: 100
grid:
  design: [orthonormal]
  n: [256]
  p: [100]
  s: [50]
  effect: [1, 2, 3, 4, 5]
  filtered: [0.5, 0.9]
  method: [adaptive_ridge, ols]
methods:
  adaptive_ridge: {_target_: sievelab.methods.orthonormal.OrthonormalScreenAndClean, cleaner: adaptive_ridge, size: 0.01}
  ols: {_target_: sievelab.methods.orthonormal.OrthonormalScreenAndClean, cleaner: ols, size: 0.01}
metrics: [sensitivity]

figures:
  orthonormal_power:
    kind: orthonormal_power
    columns: filtered
