description: Variables that the Lasso keeps when correlated columns are redrawn
result_version: 2
_target_: sievelab.AcSel
selector: lasso_aicc
c0: 0.5
