description: >-
  Whether the choices of SelectBoost explain the AcSel paper's counts on the diabetes data: the Lasso
  by AICc with the number of non-zeros; with generalised degrees of freedom; and with signed groups too.
replicates: 10
grid:
  design: [diabetes]
  c0: [1, 0.35]
  method: [non_zeros, generalised, signed]
methods:
  non_zeros: &acsel {base: acsel, c0: "${grid.c0}", c0_step: null, n_draws: 100, threshold: 0.95}
  generalised: &generalised
    <<: *acsel
    selector: {_target_: sievelab.methods.criteria.PathSeekingLasso}
  signed: {<<: *generalised, signed: true}
metrics: [n_selected]
smoke: [replicates=2, methods.non_zeros.n_draws=2, methods.generalised.n_draws=2,
        methods.signed.n_draws=2]

tables:
  selected:
    title: Variables that AcSel selects, of 64
    rows: method
    columns: c0
    digits: 1

published:
  selected:
    source: AcSel, section 4
    where: {design: diabetes, method: any, metric: n_selected}
    replicates: 1
    rows: [c0]
    values:
      - [1, 22]
      - [0.35, 2]
