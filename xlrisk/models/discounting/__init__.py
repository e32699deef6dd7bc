"""The present value of claims whose sizes depend on the waits before them (Barges 2010, chapter 2).

An FGM link makes the claims a Markov arrival process of two states. A wait starts in the first, which it leaves at
twice the claim rate: half the time with a claim, and otherwise for the second, which a claim ends at the claim
rate. With F the claims' law and L that of the lesser of two claims, a claim from the first state has the law
F + theta (L - F), and one from the second F - theta (L - F).
"""
