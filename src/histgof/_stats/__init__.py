"""Statistics on plain arrays. Nothing here knows of histograms or files.

`procedure.run_test` is the way in. It has `merging` choose groups of bins, one of the
`statistics` judge them, and `warnings` say what the p-value does not show.

Throughout, ``sumw`` and ``sumw2`` are each bin's sum of weights W and of squared
weights V, ``mu`` is its expected content, and ``scale`` is its weight scale s = V/W.
A bin's variance is mu * s, and it expects mu / s effective entries. Where the arrays
have two dimensions, row 0 is the sample, and row 1 is the reference, if there is one.
"""
