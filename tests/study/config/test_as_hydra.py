"""What is read without Hydra, to save its import, is read as Hydra would."""

import pytest
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from sievelab.study.config import catalog
from sievelab.study.config.compose import compose_config
from sievelab.study.config.overrides import parse_override


@pytest.mark.parametrize("cluster", catalog.files("cluster"))
def test_the_defaults(cluster):
    with initialize_config_dir(str(catalog.CONF), version_base="1.3"):
        expected = OmegaConf.to_container(compose("config", [f"cluster={cluster}"]))
    assert repr(compose_config({"cluster": cluster}, [])) == repr(expected)


@pytest.mark.parametrize(
    "raw",
    [
        "0",
        "50",
        "007",
        "1_000",
        "true",
        "false",
        "null",
        "True",
        "inf",
        "nan",
        "info",
        "none",
        "range",
        "ar_clean",
        "e",
    ],
)
def test_a_plain_value(raw):
    expected = OverridesParser.create().parse_overrides([f"key={raw}"])[0].value()
    assert repr(parse_override(f"key={raw}").value) == repr(expected)
