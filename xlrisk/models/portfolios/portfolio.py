"""Lines joined by a copula, or independent blocks of lines."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xlrisk import limits
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.extremes import Independent
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model, model_of
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats

_read_line: readers.Reader[Model] = model_of(Distribution, JointRisk)


def margins_of(block: Distribution | JointRisk) -> tuple[Distribution, ...]:
    return block.margins if isinstance(block, JointRisk) else (block,)


class Portfolio(
    JointRisk,
    family="portfolio",
    example="portfolio(lines=[exponential(mean=2), exponential(mean=3)], dependence=fgm(theta=0.8))",
):
    """Lines of business and the dependence between them. A portfolio among the lines is an independent block."""

    lines: tuple[Distribution | JointRisk, ...] = parameter(
        readers.vector(_read_line, limits.LINES), "The distribution of each line, or blocks of lines."
    )
    dependence: Copula = parameter(model_of(Copula), "The copula of the lines.", default=Independent())
    names: tuple[str, ...] | None = parameter(readers.vector(readers.label), "A name for each line.", default=None)

    def check(self) -> None:
        count = len(self.margins)
        if count > limits.LINES:
            raise Refusal(f"there are {count:,} lines. The limit is {limits.LINES:,}.")
        if self.has_blocks and not isinstance(self.dependence.simplified(), Independent):
            raise Refusal("dependence: a portfolio among the lines is an independent block. Put the copula inside it.")
        with blame("dependence"):
            self.dependence.check_lines(count)
        if self.names is not None and len(self.names) != count:
            raise Refusal(f"names: there are {len(self.names)} names for {count} lines. Give one for each.")

    @cached_property
    def has_blocks(self) -> bool:
        return any(isinstance(line, JointRisk) for line in self.lines)

    @cached_property
    def copula(self) -> Copula:
        """The dependence between the items of `lines` in its simplest form."""
        return self.dependence.simplified() if len(self.lines) > 1 else Independent()

    @cached_property
    def margins(self) -> tuple[Distribution, ...]:
        return tuple(margin for line in self.lines for margin in margins_of(line))

    @cached_property
    def line_names(self) -> tuple[str, ...]:
        inner = self._given_names()
        return tuple(name or default for name, default in zip(inner, super().line_names, strict=True))

    def _given_names(self) -> list[str | None]:
        if self.names:
            return list(self.names)
        return [
            name
            for line in self.lines
            for name in (line._given_names() if isinstance(line, Portfolio) else [None] * len(margins_of(line)))
        ]

    @cached_property
    def blocks(self) -> tuple[Distribution | JointRisk, ...]:
        """Mutually independent parts in the order of the lines: lone lines, and blocks with dependence inside."""
        if not isinstance(self.copula, Independent):
            return (self,)
        return tuple(block for line in self.lines for block in (line.blocks if isinstance(line, Portfolio) else [line]))

    @cached_property
    def input_count(self) -> int:
        if self.has_blocks:
            return sum(block.input_count if isinstance(block, JointRisk) else 1 for block in self.blocks)
        return self.copula.input_count(len(self.lines))

    def losses(self, normals: Floats) -> Floats:
        if not self.has_blocks:
            scores = self.copula.scores(normals, len(self.lines))
            return np.array([margin.draw(row) for margin, row in zip(self.margins, scores, strict=True)])
        parts = []
        for block in self.blocks:
            used = block.input_count if isinstance(block, JointRisk) else 1
            parts.append(block.losses(normals[:used]) if isinstance(block, JointRisk) else block.draw(normals[0]))
            normals = normals[used:]
        return np.vstack(parts)

    def subset(self, lines: Sequence[int]) -> "Portfolio":
        if not self.has_blocks:
            return Portfolio(lines=tuple(self.margins[i] for i in lines), dependence=self.copula.marginal(lines))
        parts: list[Distribution | JointRisk] = []
        first = 0
        for block in self.blocks:
            margins = margins_of(block)
            kept = [line - first for line in lines if 0 <= line - first < len(margins)]
            if len(kept) > 1 and isinstance(block, JointRisk):
                parts.append(block.subset(kept))
            elif kept:
                parts.append(margins[kept[0]])
            first += len(margins)
        return Portfolio(lines=tuple(parts))


def sole_block(risk: JointRisk) -> JointRisk:
    """The joint law inside a portfolio that only wraps it, as one does to name its lines."""
    blocks = risk.blocks if isinstance(risk, Portfolio) else ()
    return blocks[0] if len(blocks) == 1 and isinstance(blocks[0], JointRisk) else risk
