"""From the modules' charges to the solvency capital requirement."""

import math
from typing import Any

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.numerics.arrays import floats
from xlrisk.solvency.aggregation import aggregate
from xlrisk.solvency.inputs import amount, amounts, charge
from xlrisk.solvency.parameters import Parameters

_BUSINESS = ("non-life", "life", "unit-linked")
_ABSORPTION = readers.bounded("0 or negative, as it is reported", lambda x: x <= 0)


def premium_volume(
    next_year: Any,
    last_year: Any,
    existing: Any = 0.0,
    future: Any = 0.0,
    multi_year: Any = 0.0,
    parameters: Any = None,
) -> Answer[float]:
    """The volume measure for premium risk (Article 116)."""
    values = Parameters(parameters)
    earned = max(amount("next_year", next_year), amount("last_year", last_year))
    later = amount("existing", existing) + amount("future", future)
    weighted = values["premium_volume_multi_year_weight"] * amount("multi_year", multi_year)
    return values.answer(earned + later + weighted, "standard formula, Article 116")


def nonlife_scr(
    premium_reserve: Any, catastrophe: Any = 0.0, lapse: Any = 0.0, parameters: Any = None
) -> Answer[float]:
    """The non-life underwriting module (Article 114)."""
    values = Parameters(parameters)
    charges = [amount("premium_reserve", premium_reserve), amount("catastrophe", catastrophe), amount("lapse", lapse)]
    return values.answer(aggregate(floats(charges), values.matrix("nonlife"))[0], "standard formula, Article 114")


def health_scr(
    premium_reserve: Any, catastrophe: Any = 0.0, lapse: Any = 0.0, similar_to_life: Any = 0.0, parameters: Any = None
) -> Answer[float]:
    """The health underwriting module (Articles 144 and 145). `lapse` is that of business not similar to life."""
    values = Parameters(parameters)
    not_similar = math.hypot(amount("premium_reserve", premium_reserve), amount("lapse", lapse))
    charges = [not_similar, amount("similar_to_life", similar_to_life), amount("catastrophe", catastrophe)]
    return values.answer(aggregate(floats(charges), values.matrix("health"))[0], "standard formula, Articles 144-145")


def bscr(charges: Any, parameters: Any = None) -> Answer[float]:
    """The basic SCR from the market, default, life, health and non-life charges, and optionally the intangibles'."""
    values = Parameters(parameters)
    with blame("charges"):
        given = readers.vector(charge)(charges)
        if len(given) not in (5, 6):
            raise Refusal(
                f"there are {len(given)}. Give market, default, life, health and non-life, with 0 for an absent one, "
                "and optionally intangibles."
            )
    diversified, _ = aggregate(floats(given[:5]), values.matrix("bscr"))
    return values.answer(diversified + sum(given[5:]), "standard formula, Article 87")


def _split(name: str, cells: Any, read: readers.Reader[float]) -> tuple[float, float]:
    """The non-life amount, and the life amount without its unit-linked part."""
    nonlife, life, unit_linked = amounts(name, cells, _BUSINESS, read)
    if unit_linked > 0 and life == 0:
        raise Refusal(f"{name}: the life amount is 0, but its unit-linked part is not. Include that part in it.")
    return nonlife, life - unit_linked


def operational_scr(
    bscr: Any, premiums: Any, previous_premiums: Any, provisions: Any, expenses: Any = 0.0, parameters: Any = None
) -> Answer[float]:
    """The charge for operational risk (Article 204).

    Premiums and provisions are gross, and each is non-life, then life, then the unit-linked part of life.
    """
    values = Parameters(parameters)
    earned = _split("premiums", premiums, readers.number)
    previous = _split("previous_premiums", previous_premiums, readers.number)
    held = _split("provisions", provisions, readers.number)
    on_premiums = on_provisions = 0.0
    for business, now, before, provision in zip(("nonlife", "life"), earned, previous, held, strict=True):
        growth = max(0.0, now - values["operational_growth_threshold"] * before)
        on_premiums += values[f"operational_premiums_{business}"] * (now + growth)
        on_provisions += values[f"operational_provisions_{business}"] * max(0.0, provision)
    basic, cap = max(on_premiums, on_provisions), values["operational_cap"] * amount("bscr", bscr)
    driver = "the cap on the BSCR" if cap < basic else "premiums" if on_premiums > on_provisions else "provisions"
    return values.answer(
        min(basic, cap) + values["operational_expenses"] * amount("expenses", expenses),
        "standard formula, Article 204",
        f"Premiums give {on_premiums:.10g} and provisions {on_provisions:.10g}. The charge is set by {driver}.",
    )


def scr(
    bscr: Any, operational: Any, provisions_adjustment: Any = 0.0, tax_adjustment: Any = 0.0, add_on: Any = 0.0
) -> Answer[float]:
    """The solvency capital requirement. The adjustments for loss absorption are negative."""
    before = amount("bscr", bscr) + amount("operational", operational)
    absorbed = amount("provisions_adjustment", provisions_adjustment, _ABSORPTION)
    absorbed += amount("tax_adjustment", tax_adjustment, _ABSORPTION)
    if -absorbed > before:
        raise Refusal(
            "provisions_adjustment, tax_adjustment: they absorb more than the BSCR and operational risk together. "
            "Check their units."
        )
    return Answer(before + absorbed + amount("add_on", add_on), "BSCR, operational risk, adjustments and add-on")
