description: Independent Gaussian columns, random support
result_version: 1
_target_: sievelab.designs.blocks.Independent
