description: Lasso tuned by 10-fold cross-validation on all rows
result_version: 2
_target_: sievelab.LassoCV
cv: 10
