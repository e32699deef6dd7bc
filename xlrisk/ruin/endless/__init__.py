"""Ruin, time and area in red with no horizon, for dependent claims and for waits that are not phase-type.

`averaging` fixes what claims share for ever. What is left goes to a deterministic method if one serves it. Otherwise it
starts afresh now and then: `excursions` simulates the spans between fresh starts, and `levels` joins them by a renewal
equation. No path is cut short.
"""
