"""The rules of the model, told as SimPy processes.

Read `machine` first, then `policies`. `floor` and `station` are the two places where they meet,
and `plant` puts them all together. `shifts` and `switching` tell one section each. The user's own
rules add `events`, `readings` and `settling`. Nothing here measures anything.
"""
