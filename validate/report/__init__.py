"""The report of a run: its pages, tables, data files and figures.

`outline` decides what the report says. `page`, `markdown`, `latex`, `junit` and `data` each set it
in one format. `writers` lists the files, and `folder` puts them in place together.
"""
