description: As fdp, but a variable correlated at least 0.5 with a true one does not count as false
result_version: 1
better_when: lower
_target_: sievelab.metrics.linkage.unlinked_fdp
