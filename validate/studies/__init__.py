"""Study files: many claims, each held against the solver and against simulation.

A run passes through the modules in this order:

- `study_file` reads the TOML into claims.
- `rows` expands a claim into one row for each choice of its parameters, with the help of `tables`
  for printed values and of `formula` for formulas.
- `plan` groups the rows into jobs, and hands those to the workers.
- `job` judges the rows of one job, and `journal` records them so that the run can be resumed.
- `figures` computes what is plotted.
- `results` holds what was found, and `baseline` compares that with an earlier run.
"""
