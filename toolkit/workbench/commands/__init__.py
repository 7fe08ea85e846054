"""A module for each of the workbench's commands, and the parts that only one of them uses."""
