description: >-
  What Bécu et al. propose for correlated variables, at a nominal 5%: tests of clusters, and
  elastic-net and group-lasso screens, beside their own method and signal sets. With data=FILE it
  also plants signals in windows of that matrix.
replicates: 200
snr_scale: amplitude
data: null
grid:
  design: [block_rho_08, group, proxies, planted_window]
  method: [ar_clean, enet_clean, cluster_clean, enet_cluster_clean, group_lasso_clean, signal_sets]
designs:
  block_rho_08: {base: block, n: 250, p: 500, s: 25, rho: 0.8, snr: 2}
  group: {n: 250, p: 500, s: 25, rho: 0.5, snr: 4}
  proxies: {n: 160, p: 300, s: 10, rho: 0.7}
  planted_window: {needs: data, n: 800, p: 1500, s: 8, snr: 1}
methods:
  enet_cluster_clean:
    base: enet_clean
    description: Elastic-net screen, adaptive-ridge cleaning, permutation tests of clusters
    test_groups: clusters
metrics: [set_fdp, resolution_power, set_sensitivity, set_size]
smoke: [replicates=2, grid.n=60, grid.p=50, grid.s=2]

tables:
  sets:
    title: The share of false sets, and what the true ones find
    rows: [design, method]
    percent: [set_fdp, resolution_power, set_sensitivity]
    digits: 1
    labels:
      set_fdp: set FDR
      resolution_power: resolution power
      set_sensitivity: set sensitivity
      set_size: set size
