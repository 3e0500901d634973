"""Rounding errors in the user's data. A solver that honours every unit would take them at their word.

`rows` empties constraints that hold nothing else. `numbers` finds single ones on which a result rests.
"""
