"""The check of whole files: find histograms, test each, give verdicts, write reports."""
