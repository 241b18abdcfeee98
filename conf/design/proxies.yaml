description: Each true variable has 10 null proxies, correlated rho with it
result_version: 1
_target_: sievelab.designs.harder.Proxies
