description: Correlation rho between any two columns, signed coefficients
result_version: 1
_target_: sievelab.designs.situations.Equicorrelated
