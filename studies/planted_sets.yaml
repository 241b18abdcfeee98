description: >-
  Sets of variables at a nominal 5%, with signals planted in windows of your own matrix, without
  and with a polygenic background. To compare with SuSiE, which needs R, add grid.method=susie.
replicates: 200
seed: 51
snr_scale: amplitude
data: null
grid:
  design: [planted_window]
  n: [800]
  p: [1500]
  s: [8]
  snr: [1]
  background: [0, 0.5]
  family: [gaussian]
  method: [signal_sets]
designs:
  planted_window: {needs: data}
metrics: [set_fdp, resolution_power, set_sensitivity, set_size]
smoke: [grid.n=20, grid.p=3, grid.s=1]

tables:
  sets:
    title: The share of false sets, and what the true ones find
    rows: [background, method]
    percent: [set_fdp, resolution_power, set_sensitivity]
    labels: {set_fdp: set FDR}
