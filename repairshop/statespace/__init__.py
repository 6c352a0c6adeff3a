"""The rules on counts: the states of a shop, their clocks, and where each clock leads.

`clocks` and `effects` hold the rules, and `traps` puts a dead end into words. No other module
here, and no solver, knows any policy or any kind of clock.
"""
