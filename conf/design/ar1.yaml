description: Correlation rho^|i - j| along all columns, random support
result_version: 1
_target_: sievelab.designs.harder.Autoregressive
