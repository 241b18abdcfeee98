description: Distilled conditional randomisation test (needs hidimstat)
result_version: 2
_target_: sievelab.DistilledCRT
level: 0.05
