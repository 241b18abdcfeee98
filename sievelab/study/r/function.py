"""A function in an R file: what a design, a method and a metric in R have in common."""

import os
from collections.abc import Mapping
from contextlib import closing
from typing import Any, ClassVar, Self

from sievelab.core.errors import InputError
from sievelab.core.levels import LEVELS
from sievelab.study.components.plugins import STUDY_FOLDER
from sievelab.study.r.files import (
    PROVIDED,
    RFiles,
    Survey,
    digest,
    find_file,
    locate_files,
    read_files,
)
from sievelab.study.r.formals import written_formals
from sievelab.study.r.session import Formals, RError, Session, current_session
from sievelab.study.r.wire import RValue

# The arguments that SimDesign gives its functions.
CONDITION, DAT, FIXED_OBJECTS = "condition", "dat", "fixed_objects"
# By files and environment, the functions that R on this machine has loaded.
_FORMALS_HERE: dict[tuple[Any, ...], dict[str, Formals]] = {}


class RFunction:
    """Holds the text of its files, so that it runs on a machine without them."""

    own_parameters: ClassVar[tuple[str, ...]] = ("file", "function")
    wants_roomy_heap: ClassVar[bool] = False
    function: str
    arguments: dict[str, Any]
    # A cube may record a hash of an instance's attributes, so one sets this only if it must.
    _survey = Survey()
    _as_written: dict[str, str] | None = None

    @classmethod
    def _of_entry(cls, entry: Mapping[str, Any]) -> "RFunction":
        """The function that an entry names, without its further arguments."""
        if not all(isinstance(entry.get(key), str | os.PathLike) for key in ("file", "function")):
            raise InputError("Give it `file` and `function`, as in {file: sim.R, function: draw}.")
        found = RFunction()
        found.function, found.arguments = entry["function"], {}
        found._read(entry["file"])
        return found

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, the function's further arguments among them."""
        return {name: getattr(self, name) for name in self.own_parameters} | self.arguments

    def set_params(self, **changed: Any) -> Self:
        """Change parameters. Any other name is an argument of the function."""
        for name, value in changed.items():
            if name == "file":
                self._read(value)
            elif name in self.own_parameters:
                setattr(self, name, value)
            else:
                self.arguments = self.arguments | {name: value}
        return self

    def code_files(self) -> dict[str, str]:
        """A hash of each file's text, by name."""
        hashes = {name: digest(text) for name, text in (self._as_written or self._texts).items()}
        if self._survey.paths:  # a new file in a folder that it sources is a change too
            sourced = sorted(path.name for path in self._survey.paths.values())
            hashes[f"the files that {os.fspath(self.file)} sources"] = digest(repr(sourced))
        return hashes

    def r_files(self) -> RFiles:
        """The files that it has read."""
        return locate_files(self._texts, self.path, self._survey)

    def check_here(self) -> None:
        """Raise `InputError` unless R on this machine can load the function."""
        self._formals_here()

    def formals(self) -> Formals:
        """The function's arguments. R is asked only if the text leaves a doubt."""
        written = written_formals(tuple(self._texts.values()), self.function)
        return self._formals_here() if written is None else written

    def _read(self, file: str | os.PathLike[str]) -> None:
        self.file, self.path = file, find_file(file, STUDY_FOLDER.get()).resolve()
        if provided := PROVIDED.get().get(os.fspath(file)):
            self.path, self._texts = provided.paths[os.fspath(file)], provided.texts
            survey, self._as_written = provided.survey, provided.as_written
        else:
            self.__dict__.pop("_as_written", None)
            self._texts, survey = read_files(os.fspath(file), self.path)
        if survey.paths or survey.listings or "_survey" in vars(self):
            self._survey = survey
        self._key = "".join(self.code_files().values())

    @property
    def process_key(self) -> tuple[str, ...]:
        """Parts with the same files share an R process."""
        return os.fspath(self.path), *self._texts, self._key

    def loaded(self) -> tuple[Session, Formals]:
        """This thread's R process for the file, and the function's arguments."""
        session = current_session(self.process_key, self.wants_roomy_heap)
        return session, self._formals_in(session)

    def _formals_here(self) -> Formals:
        """One process answers for all functions of a file, since loading it may be slow."""
        key = (self.process_key, tuple(os.environ.items()))
        if self.function not in _FORMALS_HERE.get(key, ()):
            with closing(Session()) as session:
                try:
                    self._formals_in(session)
                except RError as error:
                    raise InputError(f"R cannot load {self.file}: {error}") from error
                _FORMALS_HERE[key] = session.formals or {}
        return _FORMALS_HERE[key][self.function]

    def _formals_in(self, session: Session) -> Formals:
        """Load the files if this process has not, and read the function's arguments."""
        if session.formals is None:
            try:
                found = session.ask(
                    "load", self._texts, str(self.path.parent), self._survey.listings
                )
            except RError:
                session.close()  # or the next attempt would start from half of this one
                raise
            session.formals = {name: _as_formals(x) for name, x in found.entries().items()}
        if self.function not in session.formals:  # as one of a package is not
            session.formals[self.function] = _as_formals(session.ask("formals", self.function))
        return session.formals[self.function]

    def _given(self, formals: Formals, offered: Mapping[str, Any]) -> dict[str, Any]:
        """Those that it takes of the `offered` arguments, then its own.

        As in SimDesign, `fixed_objects` is NULL if nothing else gives it a value.
        """
        unset = {FIXED_OBJECTS: None} if formals.get(FIXED_OBJECTS) else {}
        taken = {name: value for name, value in offered.items() if name in formals}
        return unset | taken | self._own_arguments()

    def _own_arguments(self) -> dict[str, Any]:
        return {name: value for name, value in self.arguments.items() if name != LEVELS}

    def __repr__(self) -> str:
        further = "".join(f", {name}={value!r}" for name, value in self.arguments.items())
        return f"{type(self).__name__}({os.fspath(self.file)!r}, {self.function!r}{further})"


def _as_formals(flags: RValue) -> Formals:
    return {name: bool(flag) for name, flag in flags.entries().items()}
