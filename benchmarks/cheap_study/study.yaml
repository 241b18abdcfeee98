replicates: 500
grid:
  design: normal
  method: student
  size: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
  shift: [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
designs:
  normal: {_target_: two_samples.normal}
methods:
  student: {_target_: two_samples.student}
metrics:
  - rejects: {_target_: two_samples.rejects}
