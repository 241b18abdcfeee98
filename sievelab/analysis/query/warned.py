"""The fits that are done but warned, as on non-convergence."""

from collections.abc import Sequence

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.texts import Messages, read_messages
from sievelab.core.entry import WARNING
from sievelab.core.errors import InputError
from sievelab.core.levels import as_list
from sievelab.core.text import plain_text

# True for every warning, or the texts that one must contain.
WhichWarnings = bool | str | Sequence[str]
_LONGEST_EXAMPLE = 160


def warnings_to_leave_out(entries: Entries, which: WhichWarnings) -> Messages:
    """The warnings that `without_warned=` names."""
    texts = [] if which is True else as_list(which)
    if not all(isinstance(text, str) and text for text in texts):
        raise InputError(
            f"without_warned takes True, or text that a warning contains, not {which!r}."
        )
    if WARNING not in entries.cube:
        raise InputError(f"This needs the variable '{WARNING}', which the cube or slice lacks.")
    return read_messages(entries, WARNING, containing=texts)


def describe_warned(entries: Entries, warnings: Messages, are_left_out: bool = False) -> list[str]:
    """Notes on how many fits warned, if any did, and on the commonest message."""
    count = sum(entries.tally(warnings.mask, entries.planned).values())
    if not count:
        return ["No fit gave such a warning, so none is left out."] if are_left_out else []
    commonest = warnings.groups[0]
    text = plain_text(commonest.text)
    if len(text) > _LONGEST_EXAMPLE:
        text = f"{text[:_LONGEST_EXAMPLE]}..."
    share = f"{count:,} of {entries.counts()['done']:,} finished fits warned"
    example = f'The commonest message, in {commonest.count:,} fits of {commonest.method}: "{text}"'
    if are_left_out:
        return [f"{share} and are left out, so the means may rest on easier data sets.", example]
    advice = "`sievelab status` lists them, and `summary --without-warned` leaves them out."
    return [f"{share} and are included; {advice}", example]
