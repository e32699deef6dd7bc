"""Ruin, time and area in red with no horizon, for dependent claims and for waits that are not phase-type.

`averaging` fixes what is drawn once for all claims. What is left starts afresh now and then, so `excursions` simulates
only the spans between fresh starts, and `levels` joins them exactly. No path is cut short.
"""
