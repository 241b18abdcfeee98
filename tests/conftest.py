import os
import sys

import pytest
from hypothesis import settings

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# What pyproject.toml leaves out on this Python. Any other missing package is a failure.
LEFT_OUT = ("abess", "cyvcf2", "pgenlib") if sys.version_info >= (3, 15) else ()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except Exception as error:
        for package in LEFT_OUT:
            if f"No module named '{package}'" in f"{error} {error.__context__}":
                pytest.skip(f"{package} has no wheel for this Python")
        raise


@pytest.fixture(autouse=True, scope="session")
def no_waiting_for_the_disk():
    """A sync matters only in a power cut, and takes a third of the time of a small cube's test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        yield


@pytest.fixture
def command(capsys):
    """Run the command in this process; gives (exit code, standard output, standard error)."""
    from sievelab.cli.main import main

    def run(*words):
        capsys.readouterr()
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run
