"""Rules that designs share: checks of the usual factors, and the noise level for an SNR."""

import math
from numbers import Real

from sievelab.core.checks import check_choice, check_count, check_positive
from sievelab.core.errors import InputError
from sievelab.core.sample import SNR_SCALES


def check_sizes(n: int, p: int, s: int, least_s: int = 1) -> None:
    """Refuse numbers of rows, variables and true variables that give no data set."""
    check_count("n (the number of rows)", n, 2)
    check_count("p (the number of variables)", p, 1)
    check_count("s (the number of true variables)", s, least_s)
    if s > p:
        raise InputError(
            f"s = {s} true variables do not fit among p = {p} variables. Lower s or raise p."
        )


def check_correlation(rho: object, lowest: float = -1.0) -> None:
    """Refuse a correlation outside the open interval (`lowest`, 1)."""
    if not isinstance(rho, Real) or not lowest < float(rho) < 1:
        raise InputError(
            f"rho = {rho!r} gives no positive definite covariance matrix. "
            f"Choose rho above {lowest:.4g} and below 1."
        )


def check_share(rho: object, meaning: str) -> None:
    """Refuse a ρ that is not from 0 to below 1."""
    if not isinstance(rho, Real) or not 0 <= float(rho) < 1:
        raise InputError(f"rho = {rho!r} is no {meaning}. Choose rho from 0 to below 1.")


def check_snr(snr: object, snr_scale: str) -> None:
    """Refuse a signal-to-noise ratio that is not positive, or an unknown scale."""
    check_positive("snr", snr)
    check_choice("snr_scale", snr_scale, SNR_SCALES)


def noise_level(signal_variance: float, snr: float, snr_scale: str) -> float:
    """The σ at which β'Σβ / σ² (variance scale) or its square root (amplitude) equals `snr`."""
    return math.sqrt(signal_variance / (snr if snr_scale == "variance" else snr**2))
