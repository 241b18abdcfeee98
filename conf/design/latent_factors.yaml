description: Five factors explain a share rho of every column's variance
result_version: 1
_target_: sievelab.designs.harder.LatentFactors
