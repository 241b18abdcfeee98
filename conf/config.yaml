# The defaults of every study. A study's file overrides them, and the command line overrides both.
defaults:
  - cluster: local
  - _self_

description: ""
replicates: 100
seed: 0
snr_scale: variance
grid: {}
factor_descriptions: {}
cells: []
paired: []
designs: {}
methods: {}
metrics: [fdp, sensitivity, n_selected]
per_variable: true
precision:
  metric: null
  se: null
  batch: 50
  floor: 50

tables: {}
published: {}
claims: {}
figures: {}
figure_style: {}
smoke: []

out: null
report: true
dry_run: false
time_limit: null
replicates_per_task: auto
retry_failed: false
recompute: []
