"""The harms that a game can end with. Between two neighbours there is nothing, so a search of them ends exactly."""

import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Amounts:
    """Whole numbers."""

    step: int  # the most that one item adds

    def nearest(self, harm: Fraction) -> Fraction:
        return Fraction(round(harm))

    def at_least(self, harm: Fraction) -> Fraction:
        return Fraction(math.ceil(harm))

    def below(self, level: Fraction) -> Fraction:
        return level - 1

    def to_try(self, low: Fraction, high: Fraction) -> Fraction:
        """Upwards in small steps, since a level that cannot be forced costs the most; and then by halves."""
        return low + max(1, min(self.step // 4, (high - low + 1) // 2))


@dataclass(frozen=True)
class Ratios:
    """The fractions whose denominators are at most `order`: a Farey sequence."""

    order: int

    def nearest(self, harm: Fraction) -> Fraction:
        return harm.limit_denominator(self.order)

    def at_least(self, harm: Fraction) -> Fraction:
        nearest = self.nearest(harm)
        return nearest if nearest >= harm else self.above(nearest)

    def below(self, level: Fraction) -> Fraction:
        """Neighbours p/q < a/b have a·q − b·p = 1, and q is the largest that does so."""
        a, b = level.as_integer_ratio()
        q = self.order - (self.order - pow(a, -1, b)) % b
        return Fraction((a * q - 1) // b, q)

    def above(self, level: Fraction) -> Fraction:
        return -self.below(-level)

    def to_try(self, low: Fraction, high: Fraction) -> Fraction:
        return self.at_least((low + high) / 2)
