description: As group, with a random sign on each coefficient
result_version: 1
_target_: sievelab.designs.harder.RandomSigns
