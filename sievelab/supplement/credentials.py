"""Keeping passwords, tokens and keys out of what is published."""

import os
import re
from typing import Any

MARK = "REDACTED"
_NAME = (
    r"(?:secret|(?:secret|access|account|api)_?key(?:_id)?|passw(?:or)?d|token|connection_string)"
)
_SECRET_NAME = re.compile(rf".*{_NAME}", re.IGNORECASE)
# Any text in these may open a store or a cluster.
_SECRET_SECTIONS = ("storage_options", "credentials", "image_pull_secrets")
_SHORTEST_IN_ENVIRONMENT = 12  # a shorter value could be any word
# In each, the first group stays and the rest goes.
_FORMS = [
    re.compile(r"""(://)[^/\s:@"'{}]+:[^\s@"'{}]+(?=@)"""),
    re.compile(rf"""([?&][\w-]*(?:{_NAME}|signature|credential|sig)=)[^&\s"'{{}}]+""", re.I),
    re.compile(rf"""({_NAME}["']?\]?\s*(?:=|:|<-)\s*["'])[^\s"'{{}}]{{6,}}(?=["'])""", re.I),
    re.compile(r"()\bA[KS]IA[0-9A-Z]{16}\b"),
    re.compile(r"()-----BEGIN [A-Z ]*PRIVATE KEY-----.*?-----END [A-Z ]*KEY-----", re.DOTALL),
]


def redacted(text: str) -> str:
    """The text with `MARK` for whatever has the form of a credential, or is one of this session."""
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_IN_ENVIRONMENT and value in text and _is_secret_name(name):
            text = text.replace(value, MARK)
    for form in _FORMS:
        text = form.sub(rf"\g<1>{MARK}", text)
    return text


def holds_credentials(content: bytes) -> bool:
    """Whether `redacted` would change a file that cannot be edited."""
    text = content.decode("latin-1")
    return redacted(text) != text


def without_credentials(value: Any, is_secret: bool = False) -> Any:
    """A copy of plain data, such as a cube's attributes, with its texts redacted."""
    if isinstance(value, dict):
        kept = {}
        for key, member in value.items():
            is_named_so = isinstance(member, str) and _is_secret_name(str(key))
            hides = is_secret or is_named_so or key in _SECRET_SECTIONS
            kept[redacted(key) if isinstance(key, str) else key] = without_credentials(
                member, hides
            )
        return kept
    if isinstance(value, list):
        return [without_credentials(member, is_secret) for member in value]
    if isinstance(value, str):
        return MARK if is_secret else redacted(value)
    return value


def _is_secret_name(name: str) -> bool:
    return _SECRET_NAME.fullmatch(name) is not None
