description: AcSel with Infomap communities as groups (needs the igraph extra)
result_version: 2
_target_: sievelab.AcSel
selector: lasso_aicc
c0: 0.5
grouping: community
