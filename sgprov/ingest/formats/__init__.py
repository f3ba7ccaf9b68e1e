"""One reader to a notation of PROV: text comes in, and a `Document` goes out.

`sgprov.ingest.detect` chooses the reader.
"""
