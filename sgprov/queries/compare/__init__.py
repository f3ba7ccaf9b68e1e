"""Set runs beside each other: selected runs come in, and differences, groups or measures go out.

Each command has a module; read `variants` first, the shortest.
"""
