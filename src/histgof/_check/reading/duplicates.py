"""Recognize files that hold the same events, as when a seed was reused."""

from __future__ import annotations

import collections
import hashlib
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from histgof import _kinds
from histgof._records import Record

# Files are duplicates if independent jobs would agree like that less often than this.
_BY_CHANCE = 0.01
# With this much evidence, the rest of a file need not be counted.
_CERTAIN = 100.0


class Fingerprint(NamedTuple):
    """`digest` is the same for files whose contents are, and `uuid` for copies of one.

    `evidence` is minus the logarithm of the chance that another job has those contents.
    """

    digest: int
    uuid: bytes
    evidence: float

    def joined(self, other: Fingerprint) -> Fingerprint:
        """Return the fingerprint of a file, given those of two shards."""
        return Fingerprint(
            self.digest ^ other.digest, self.uuid, self.evidence + other.evidence
        )


def fingerprint(records: Mapping[str, Record], uuid: bytes) -> Fingerprint:
    """Sum up a file's records."""
    digest, evidence = 0, 0.0
    for name in sorted(records):
        record, own = records[name], hashlib.sha256(name.encode(errors="replace"))
        for array in record.arrays.values():
            own.update(array.tobytes(order="F"))
        digest ^= int.from_bytes(own.digest())
        h = _kinds.named(record.kind).entries(record)
        if h is not None and evidence < _CERTAIN:
            filled = (h.variances > 0) & np.isfinite(h.variances) & np.isfinite(h.sumw)
            entries = h.sumw[filled] * (h.sumw[filled] / h.variances[filled])
            # No Poisson mean gives k with a chance over 1/sqrt(2 pi k). The largest bin
            # may follow from the others, if the number of events is fixed.
            terms = np.log(2 * math.pi * np.maximum(entries, 1)) / 2
            evidence += float(terms.sum() - terms.max(initial=0))
    return Fingerprint(digest, uuid, evidence)


def find_duplicates(prints: Mapping[int, Fingerprint | None]) -> list[list[int]]:
    """Return the groups of files, by number, whose agreement is no chance."""
    alike = collections.defaultdict(list)
    for number, found in prints.items():
        if found is not None:
            alike[found.digest].append((number, found))
    groups = []
    for group in alike.values():
        size, evidence = len(group), group[0][1].evidence
        ways = math.log(math.comb(len(prints), size))
        if ways - (size - 1) * evidence < math.log(_BY_CHANCE):
            groups.append([number for number, _ in group])
        else:
            copies = collections.defaultdict(list)
            for number, found in group:
                copies[found.uuid or number].append(number)
            groups += copies.values()
    return [group for group in groups if len(group) > 1]
