from importlib.resources import files


def asset(name: str) -> str:
    """A template, script or style sheet of the front end."""
    return files(__package__).joinpath("static", name).read_text(encoding="utf-8")
