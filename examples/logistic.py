"""A binomial response: R's glmnet beside the logistic Lasso and screen and clean in Python.

It needs R with glmnet.
Arguments are overrides: python examples/logistic.py replicates=20
"""

import sys
from pathlib import Path

import sievelab

study = sievelab.Study(
    name="logistic",
    replicates=100,
    grid={"n": [250, 500], "p": 500, "s": 10, "rho": 0.5, "snr": 4, "family": "binomial"},
    designs={"ind": "ind", "block": "block"},
    methods={
        "glmnet": sievelab.RMethod(Path(__file__).with_name("logistic.R"), "lasso"),
        "glm_lasso": {"cv": 5},
        "logistic_clean": {"cv": 5, "level": 0.05},
    },
    metrics=["fdp", "sensitivity", "auc", "deviance"],
)

if __name__ == "__main__":
    cube = sievelab.run(study, sys.argv[1:])
    table = sievelab.summarize(cube)[["design", "grid.n", "method", "metric", "mean", "mcse"]]
    print(table.round(3).to_string(index=False))
    figure = sievelab.plot(cube, ["fdp", "sensitivity", "auc"], x="n", reference={"fdp": 0.05})
    figure.savefig("logistic.png")
