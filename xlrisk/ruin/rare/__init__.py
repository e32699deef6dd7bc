"""Rare-event simulation for dependent claims.

Paths are drawn from a mixture of tilted models that a few pilot rounds fit to the event (the cross-entropy method).
Computed tilts guard the ways to ruin that a pilot can miss.
On each path one claim, or group of equal claims, is not drawn but integrated over, which deals with heavy tails.
"""
