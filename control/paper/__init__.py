"""The paper's controller with its equations as printed, to compare others with.

docs/paper.md lists each place where the paper had to be completed before it would run.
"""
