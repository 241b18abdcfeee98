description: Blocks of 25 columns with correlation rho; the support fills whole blocks
result_version: 1
_target_: sievelab.designs.blocks.Group
