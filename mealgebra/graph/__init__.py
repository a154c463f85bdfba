"""What an expression is: nodes, walks, notation and sharing.

- `nodes` says what every node must know of itself, and `kinds` has a class for each kind. They
  keep their numbers as `gains` and spell themselves by `writing`. Higher layers add `kind_tables`.
- `walks` go over a whole expression. So do `values`, `bounds`, `scaling` and `notation`, each of
  which asks one question of every node.
- `sharing` finds which parts depend on each other, and `like_expressions` which are written alike.
- `approximations` and `doubts` follow approximate branches, and `slips` warns of likely mistakes.
"""
