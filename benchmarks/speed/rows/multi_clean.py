"""MultiClean against the desparsified lasso, on the `block` cell of Bécu et al.'s Table 2."""

import numpy as np

from benchmarks.speed.harness import MissingPeerError, Options, Row, cpu_seconds
from sievelab import MultiClean
from sievelab.designs.blocks import Block


def measure(options: Options) -> tuple[float, float]:
    try:
        import hidimstat
    except ImportError:
        raise MissingPeerError("needs hidimstat") from None
    design = Block(n=250, p=500, s=25, rho=0.5, snr=4, snr_scale="amplitude")
    sample = design.draw(np.random.default_rng(0))
    X, y = sample.X, sample.y
    ours = cpu_seconds(lambda: MultiClean(random_state=0).fit(X, y), options.repeats)
    peer = hidimstat.DesparsifiedLasso(random_state=0)
    return ours, cpu_seconds(lambda: peer.fit(X, y).importance(), options.repeats)


ROWS = [
    Row(
        "multi_clean",
        "MultiClean, 250 × 500",
        "hidimstat's desparsified lasso",
        1,
        None,
        measure,
        55,
    )
]
