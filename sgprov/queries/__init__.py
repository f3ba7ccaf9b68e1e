"""Answer questions from the summary itself: a `State` comes in, and the types of `results` go out.

Read `snapshot` first. `walks` and `selectors` build on it, and each command has a module in `look`,
`trace`, `compare` or `contracts`.
"""
