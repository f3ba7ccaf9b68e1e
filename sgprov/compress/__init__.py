"""Run sets and column codecs. Nothing here knows PROV.

Decoders trust nothing: bytes that make no sense raise one of `MALFORMED`.
"""

MALFORMED = (ValueError, LookupError, TypeError, ArithmeticError, AttributeError, RecursionError)
