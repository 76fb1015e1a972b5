"""Offer the applications that are built on the library.

batch/          Many inputs, on processes or a cluster, with resuming.
evaluation/     Scoring on a data set, with a report. It uses the batch's runner.
view/           The page on which a result is seen and repaired.
"""
