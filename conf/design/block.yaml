description: Blocks of 25 columns with correlation rho, random support
result_version: 1
_target_: sievelab.designs.blocks.Block
