description: Two halves with orthogonal columns; effect is in standard errors of one half
result_version: 1
_target_: sievelab.designs.orthonormal.Orthonormal
