"""What a higher layer knows of each kind of node: one table, with no default row."""

from collections.abc import Mapping
from typing import Generic, TypeVar

from mealgebra.graph.nodes import Node

Row = TypeVar("Row")


class KindTable(Generic[Row]):
    """A row for each kind. A subclass does not inherit one, so a new kind is always noticed.

    A table that is `partial` lists only the kinds that can reach it, such as those that are ME.
    """

    def __init__(
        self, job: str, module: str, rows: Mapping[type[Node], Row], *, partial: bool = False
    ) -> None:
        self.job, self.rows, self.partial = job, rows, partial
        self.file = module.replace(".", "/") + ".py"

    def __getitem__(self, node: Node) -> Row:
        try:
            return self.rows[type(node)]
        except KeyError:
            raise NotImplementedError(
                f"{type(node).__name__} has no row in the table of {self.job}. Add one to "
                f"{self.file}, as docs/architecture.md shows"
            ) from None
