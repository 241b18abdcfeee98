replicates: 1000
grid: {design: trial, method: tests, N: [40, 100], effect: [0, 0.5], errors: [normal, heavy]}
designs:
  trial:
    _target_: sievelab.RDesign
    file: functions.R
    function: Generate
    fixed_objects: {df: 4, alpha: 0.05, rounds: 1}
methods:
  tests: {_target_: sievelab.RMethod, file: functions.R, function: Analyse}
