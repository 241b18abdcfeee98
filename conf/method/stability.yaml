description: Variables that the Lasso selects on most half-samples
result_version: 2
_target_: sievelab.StabilitySelection
selector: lasso_aicc
threshold: 0.6
