"""Contracts: what every run of a workflow must look like. docs/contracts.md gives the language."""
