description: The Lasso's variables that have no correlated neighbour
result_version: 2
_target_: sievelab.NaiveAcSel
selector: lasso_aicc
c0: 0.5
