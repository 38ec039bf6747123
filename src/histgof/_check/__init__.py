"""The check of files, in four stages: `choices`, `reading`, `comparing` and `reports`.

`api` and `cli` are the ways in, and `run` leads through the stages.
"""
