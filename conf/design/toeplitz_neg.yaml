description: Correlation (-rho)^|i-j| within blocks of 25; the support fills whole blocks
result_version: 1
_target_: sievelab.designs.blocks.NegativeToeplitz
