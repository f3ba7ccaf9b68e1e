"""Run sets and column codecs: numbers and texts come in, and bytes go out, or the reverse.

Nothing here knows PROV. Read `runset` first; `column_writer` and `column_reader` are a pair.

Decoders trust nothing: bytes that make no sense raise one of `MALFORMED`.
"""

MALFORMED = (ValueError, LookupError, TypeError, ArithmeticError, AttributeError, RecursionError)
