"""Proofs and certificates, and the writing of files."""

import os
from dataclasses import dataclass
from typing import Self, TypeAlias

from . import _native

StrPath: TypeAlias = str | os.PathLike[str]


class Proof:
    """The evidence behind a result. It proves nothing until `Model.check` accepts it."""

    def __init__(self, text: str) -> None:
        """Reads the text of a proof file."""
        self._native = _native.Proof.from_json(text)

    @classmethod
    def _of(cls, native: _native.Proof) -> Self:
        proof = cls.__new__(cls)
        proof._native = native
        return proof

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Reads a file that `save` or the command's `--proof` has written."""
        return cls._of(_native.Proof.open(path))

    def save(self, path: StrPath) -> None:
        """Writes a file that `timecone check` reads, whole or not at all."""
        self._native.save(path)

    def to_json(self) -> str:
        """The text of that file."""
        return self._native.to_json()

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        return type(self), (self.to_json(),)

    def __repr__(self) -> str:
        return "<timecone.Proof>"


@dataclass(frozen=True, repr=False)
class Certificate:
    """A model and the evidence for its verdicts, which the stand-alone program `timecone-check` confirms."""

    _json: str

    def save(self, path: StrPath) -> None:
        """Writes the file, whole or not at all."""
        _native.write_atomically(path, self._json.encode())

    def to_json(self) -> str:
        """The text of that file."""
        return self._json

    def __repr__(self) -> str:
        return f"<timecone.Certificate of {len(self._json):,} characters>"
