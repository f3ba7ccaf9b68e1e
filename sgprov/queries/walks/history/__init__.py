"""Lineage through time: which write of which run each read saw.

`accesses` finds the reads and writes in the graph, `things` sorts them by what they touched, and
`sources` matches them by the rules of docs/lineage.md, with `clock` for those of time. `moves`
walks on the result. `identities` says which nodes are one file or table, and `versions` lists what
each has been in turn. `states` tells the runs that show a whole project.
"""
