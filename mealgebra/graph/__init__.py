"""Expressions as a DAG: nodes, rewrite rules, the order plan and lowering."""
