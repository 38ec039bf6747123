"""Test what is compared as it is, point by point: means, efficiencies and values.

Each kind gives every bin a difference d and its variance v, taken within the bin. Both
are added over a group, and X^2 = sum (sum d)^2 / (sum v), with one degree of freedom for
each group. Adding the raw sums instead would take a change in how the entries spread
over a group's bins for a change in the mean.
"""
