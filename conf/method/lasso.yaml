description: Lasso tuned by 10-fold cross-validation on all rows
result_version: 1
_target_: sievelab.LassoCV
cv: 10
