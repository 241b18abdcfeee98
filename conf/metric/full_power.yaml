description: Every true variable is selected
result_version: 1
better_when: higher
_target_: sievelab.metrics.support.full_power
