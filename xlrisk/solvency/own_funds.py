"""Own funds within their tier limits (Article 82), and the solvency ratios."""

import math
from dataclasses import replace
from typing import Any

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.solvency.inputs import amount, amounts
from xlrisk.solvency.parameters import Parameters

TIERS = ("unrestricted tier 1", "restricted tier 1", "tier 2", "tier 3")


def eligible_funds(own_funds: Any, requirement: Any, covering: Any = "scr", parameters: Any = None) -> Answer[Floats]:
    """The funds of each tier that count towards the SCR or the MCR, from those available."""
    values = Parameters(parameters)
    unrestricted, *others = amounts("own_funds", own_funds, TIERS, readers.number)
    restricted, tier2, tier3 = (amount(f"own_funds: {tier}", x) for tier, x in zip(TIERS[1:], others, strict=True))
    needed = amount("requirement", requirement, readers.positive)
    with blame("covering"):
        covers_scr = readers.choice("scr", "mcr")(covering) == "scr"
    if (share := values["funds_limit_restricted_tier1"]) == 1:
        raise Refusal("parameters: funds_limit_restricted_tier1 is 1. Give a share below 1.")
    in_tier1 = min(restricted, max(0.0, unrestricted) * share / (1 - share))
    room = needed * values["funds_limit_scr_tiers23" if covers_scr else "funds_limit_mcr_tier2"]
    in_tier2 = min(tier2 + restricted - in_tier1, room)
    in_tier3 = min(tier3, room - in_tier2, needed * values["funds_limit_scr_tier3"]) if covers_scr else 0.0
    notes = ["Restricted tier 1 above its limit counts as tier 2."] if in_tier1 < restricted else []
    return values.answer(floats([unrestricted, in_tier1, in_tier2, in_tier3]), "tier limits, Article 82", *notes)


def solvency_ratio(own_funds: Any, requirement: Any, covering: Any = "scr", parameters: Any = None) -> Answer[float]:
    """Eligible own funds over the SCR or the MCR. A single amount of own funds is taken as all eligible."""
    eligible: Answer[Any] = eligible_funds(own_funds, requirement, covering, parameters)
    return replace(eligible, value=math.fsum(eligible.value) / amount("requirement", requirement))
