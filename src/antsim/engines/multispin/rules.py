"""A rate table as a short list of rules, each a set of bit masks, for the multispin engine.

An attempt draws one uniform fraction u for all lanes. Each lane has a *phase* s = 0 … 7, and uses
u + s/8 modulo 1, which is uniform too. It hops if that is below one threshold, and flips its mark
if that is above another. Since the phases are evenly spread, about equally many lanes act for any
u, so sharing u correlates them only weakly.

Write u = (eighth + v)/8, with a whole number `eighth` and 0 ≤ v < 1. With *fine* phases, the lanes
in byte t of a word also add t/8 to v, modulo 1. Then a slow hop is offered to one lane of a word at
a time, not to eight. The last eighth is left as it is, so that slow evaporation stays in few rules.
If that is so rare that a run may see few such events, it is spread too, and few lanes share one.

The thresholds cut v into at most 31 ranges, or 248 with fine phases. A *rule* belongs to one eighth
and one range, and holds for each neighbourhood a mask of the lanes that act. The masks are stored
as exclusive-or differences between neighbourhoods, from which the kernel selects in fewer steps.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antsim.engines.common.thresholds import thresholds
from antsim.engines.simd.lanes import aligned_words
from antsim.model.rates import RateTable

PHASES = 8
V_BITS = 61
LAST_V = np.uint64(2**V_BITS - 1)
GUIDE_BITS = 10
_RARE_EVAPORATION = 2**-13  # as a chance in one attempt

# A rule's words. Those that most attempts need come first, in two cache lines.
DEPOSIT = 0  # + 3 × behind + ahead
MAY_DEPOSIT, MAY_EVAPORATE = 9, 10
SHORTCUT = 11  # which form of the attempt is enough; see `shortcuts`
HOP = 12  # + 4 × behind + 2 × bare + (ahead − 1)
EVAPORATE = 24  # + 3 × behind + ahead
RULE_WORDS = 40
NO_SHORTCUT, WITHOUT_EVAPORATION, BY_MARK = range(3)


class Rules(NamedTuple):
    masks: np.ndarray  # [8 × range + eighth, word]
    range_ends: np.ndarray  # the last v of each range
    guide: np.ndarray  # the first range to try, by the leading bits of v


def _differences(masks: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """Along each axis, keep the first mask, and of the others the bits that change."""
    masks = masks.copy()
    for axis in axes:
        along = np.moveaxis(masks, axis, 0)
        along[1:] = along[1:] ^ along[:-1]
    return masks


def hops_see_behind(table: RateTable) -> bool:
    return bool((table.hop != table.hop[:, :1]).any())


def _shortcut(hop: np.ndarray, flip: np.ndarray) -> np.ndarray:
    """For each rule, from the differences hop[rule, bare, ahead] and flip[rule, marked, 9]."""
    if not (hop[..., 1].any() or flip[:, 0].any() or flip[:, 1, 1:].any()):
        return np.full(len(hop), BY_MARK)
    needs_all = flip[:, 1].any(axis=1) | flip[:, 0, ::3].any(axis=1)
    return np.where(needs_all, NO_SHORTCUT, WITHOUT_EVAPORATION)


def build_rules(table: RateTable, clock: float | None = None, is_fine: bool = False) -> Rules:
    """An event gets the probability rate / clock. The clock's default is the largest rate."""
    hops, flips = (tuple(rates.ravel().tolist()) for rates in (table.hop, table.flip))
    shared = _rules(hops, flips, clock or table.largest_rate, hops_see_behind(table), is_fine)
    masks = aligned_words(*shared.masks.shape)
    masks[:] = shared.masks
    return Rules(masks, shared.range_ends.copy(), shared.guide.copy())


def _range_ends(changes: np.ndarray, byte_shifts: np.ndarray, eighths: int) -> np.ndarray:
    """From the last fractions before a lane changes what it does. So many eighths are shifted."""
    shifted = changes[(changes >> V_BITS < eighths) & (~changes & LAST_V > 0)]
    wraps = np.append(shifted, LAST_V) if len(shifted) else shifted
    ends = np.concatenate([changes, (wraps[:, None] - byte_shifts).ravel(), [LAST_V]])
    return np.array(sorted(set((ends & LAST_V).tolist())), np.uint64)  # np.unique imports numpy.ma


def _fractions(range_ends: np.ndarray, byte_shifts: np.ndarray, eighths: int) -> np.ndarray:
    """[rule, bit position]: the fraction that a lane sees at the end of the rule's range."""
    phase = np.arange(PHASES, dtype=np.uint64)
    eighth_seen = ((phase[:, None] + phase) % PHASES)[:, None]  # [eighth, byte, phase]
    shifts = byte_shifts[:, None] * (eighth_seen < eighths)
    v_seen = (range_ends[:, None, None, None] + shifts) & LAST_V
    return ((eighth_seen << V_BITS) + v_seen).reshape(-1, 64)


def _words(acts: np.ndarray) -> np.ndarray:
    """From [marked, behind, ahead, rule, bit position] to masks [rule, marked, behind, ahead]."""
    return np.packbits(acts, bitorder="little").view("<u8").reshape(18, -1).T.reshape(-1, 2, 3, 3)


@lru_cache(maxsize=8)  # they take as long to build as a short run of a pack
def _rules(
    hops: tuple[float, ...],
    flips: tuple[float, ...],
    clock: float,
    sees_behind: bool,
    is_fine: bool,
) -> Rules:
    hop_below, flip_above = thresholds(hops, flips, [clock] * len(hops))
    byte_shifts = (np.arange(8, dtype=np.uint64) << V_BITS - 3) * is_fine
    eighths = PHASES if 0 < max(flips[9:]) < _RARE_EVAPORATION * clock else PHASES - 1
    changes = np.concatenate([hop_below - np.uint64(1), flip_above])
    range_ends = _range_ends(changes, byte_shifts, eighths)
    fractions = _fractions(range_ends, byte_shifts, eighths)
    hop = _words(fractions < hop_below[:, None, None])
    flip = _words(fractions > flip_above[:, None, None])
    hop = _differences(hop[:, ::-1, :, 1:], axes=(1, 2, 3))
    flip = _differences(flip, axes=(2, 3)).reshape(-1, 2, 9)

    masks = aligned_words(len(hop), RULE_WORDS)
    masks[:, HOP : HOP + 12] = hop.transpose(0, 2, 1, 3).reshape(-1, 12)
    masks[:, DEPOSIT : DEPOSIT + 9] = flip[:, 0]
    masks[:, EVAPORATE : EVAPORATE + 9] = flip[:, 1]
    masks[:, [MAY_DEPOSIT, MAY_EVAPORATE]] = flip.any(axis=2)
    masks[:, SHORTCUT] = NO_SHORTCUT if sees_behind else _shortcut(hop[:, :, 0], flip)
    leading = np.arange(2**GUIDE_BITS, dtype=np.uint64) << (V_BITS - GUIDE_BITS)
    return Rules(masks, range_ends, np.searchsorted(range_ends, leading).astype(np.uint8))
