description: As group, with every other column of the true blocks null
result_version: 1
_target_: sievelab.designs.harder.HalfGroup
