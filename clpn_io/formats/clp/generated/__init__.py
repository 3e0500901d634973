"""Shortcuts for models that a program wrote, with a line for each variable and each constraint.

Parsing and evaluating a line costs about a millisecond. `lines.py` therefore sets the usual lines of a long
file aside, `sums.py` reads the plain sums among them in bulk, and `templates.py` evaluates together those
that differ only in their numbers. No shortcut reports a mistake: a line that it cannot take is parsed.
"""
