description: Sensitivity of orthonormal screen and clean, by numerical integration
result_version: 1
better_when: higher
_target_: sievelab.metrics.orthonormal.integrated_power
