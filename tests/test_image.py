"""The Dockerfile's steps, run by a shell in which each program only says how it was called."""

import re
import shlex
import subprocess

from tests.helpers.processes import ROOT

PROGRAMS = ("apt-get", "pip", "rm", "useradd", "python")


def build(programs=PROGRAMS, **given):
    text = (ROOT / "deploy/Dockerfile").read_text().replace("\\\n", "")
    defaults = dict(re.findall(r'(?m)^ARG (\w+)="?([^"\n]*)', text))
    assert given.keys() <= defaults.keys()
    lines = [f"{name}={shlex.quote(value)}" for name, value in (defaults | given).items()]
    lines += [f"alias {name}='echo {name}'" for name in programs]
    lines += [f"({step}) || exit" for step in re.findall(r"(?m)^RUN (.*)", text)]
    script = "\n".join(lines)
    return subprocess.run(
        ["/bin/sh"], input=script, env={"PATH": "/none"}, capture_output=True, text=True
    )


def test_the_default_image_installs_nothing_more():
    built = build()
    assert built.returncode == 0, built.stderr
    assert "/source[kubernetes,s3,igraph]" in built.stdout
    assert "apt-get" not in built.stdout


def test_arguments_add_r_and_extras():
    packages = {"APT_PACKAGES": "r-base-core r-cran-lme4", "CONDA_PACKAGES": "r-simdesign"}
    calls = build((*PROGRAMS, "conda"), EXTRAS="all,ipss", **packages).stdout
    assert re.search(r"apt-get install .* r-base-core r-cran-lme4\n", calls)
    assert re.search(r"conda install .* r-simdesign\n", calls)
    assert "/source[kubernetes,s3,igraph,all,ipss]" in calls


def test_conda_packages_need_a_base_with_conda():
    built = build(CONDA_PACKAGES="r-simdesign")
    assert built.returncode == 1
    assert "BASE=" in built.stderr
