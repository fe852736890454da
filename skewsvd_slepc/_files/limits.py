"""Refuses a file whose header claims more than memory can hold, before anything is allocated."""

from __future__ import annotations

from dataclasses import dataclass

from .._errors import InputError
from .._memory import available_bytes, format_bytes

# The peak while an entry is parsed, mirrored, sorted and handed to PETSc.
BYTES_PER_ENTRY = 64
BYTES_PER_ROW_TO_CONVERT = 32
BYTES_PER_ROW_TO_SOLVE = 600  # the default basis and the work vectors


@dataclass(frozen=True)
class Budget:
    bytes_per_row: int
    ranks: int

    @property
    def most_entries(self) -> int:
        """Where to stop reading a file that has no header."""
        return available_bytes() // BYTES_PER_ENTRY

    def require_entries(self, count: int) -> None:
        """For what has no shape yet."""
        if count > self.most_entries:
            raise InputError(
                "it is too large for memory: the limit on this machine is "
                f"{format_bytes(available_bytes())}"
            )

    def require(self, shape: tuple[int, ...], entries: int, shared: bool = False) -> None:
        """With `shared`, all ranks read a part; otherwise one reads it all."""
        if len(shape) != 2 or min(shape) < 1:
            raise InputError(f"not a matrix with rows and columns: its shape is {shape}")
        needed = BYTES_PER_ENTRY * entries // (self.ranks if shared else 1)
        needed += max(
            self.bytes_per_row // self.ranks, BYTES_PER_ROW_TO_CONVERT * (not shared)
        ) * max(shape)
        if needed > available_bytes():
            raise InputError(
                f"the header claims {shape[0]} x {shape[1]} with {entries} entries, too large for "
                f"memory: that needs about {format_bytes(needed)}, and the limit on this machine "
                f"is {format_bytes(available_bytes())}"
            )
