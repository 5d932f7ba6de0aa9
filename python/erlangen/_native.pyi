from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict, final, type_check_only

__all__ = ["Chain", "Refusal", "__version__", "invert", "run"]
__version__: str

_Written: TypeAlias = tuple[str, str]
_Settings: TypeAlias = tuple[list[str], int]

@type_check_only
class _Annotations(TypedDict):
    names: list[str]
    variables: list[tuple[str, bool, bytearray]]
    labels: list[tuple[str, bytearray]]

class Refusal(Exception):
    args: tuple[bool, str, list[str]]

@final
class Chain:
    def __new__(cls, starts: bytes, columns: bytes, rates: bytes) -> Chain: ...
    @staticmethod
    def read(arguments: Sequence[str], settings: _Settings) -> tuple[Chain, _Annotations, _Written]: ...
    @property
    def states(self) -> int: ...
    def started(self, weights: bytes) -> Chain: ...
    def generator(self) -> tuple[bytearray, bytearray, bytearray]: ...
    def stationary(self, guess: bytes | None, settings: _Settings) -> tuple[_Written, bytearray]: ...
    def transient(self, times: Sequence[float], settings: _Settings) -> tuple[_Written, bytearray]: ...
    def passage(
        self, target: bytes, times: Sequence[float], shares: Sequence[float], settings: _Settings
    ) -> _Written: ...

def run(arguments: Sequence[str], threads: int) -> _Written: ...
def invert(transform: Callable[[complex], complex], flags: Sequence[str]) -> _Written: ...
