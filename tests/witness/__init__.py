"""Random witness workflows, whose outputs hold their own true lineage.

Each input file holds a token, and each step writes the union of the tokens that it read.
`cwl_workflows` makes a workflow out of `cwl_tools`, whose steps all run `program`.
`cwl_judge` runs it and compares sgprov's answers with the outputs.
"""
