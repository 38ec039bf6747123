"""Compare each object with its counterpart, and give it exactly one row.

The modes are `one_by_one`, `each_other` and `summed`. They leave a pair to `judge`, and
whatever cannot be tested to `outcomes`.
"""
