"""The rejection-free engines in plain Python, on the same random numbers, with numbered ants."""

import brute_force
import numpy as np

from antsim.model.rates import ANT, BARE, MARKED

BLOCK = 64


def _blocks(seed):
    """For each event three fractions, which the engines draw from eight generators in turn."""
    generators = [np.random.SFC64() for _ in range(8)]
    for lane, generator in enumerate(generators):
        generator.state = generator.state | {"state": {"state": seed[4 + lane :: 8].copy()}}
    while True:
        words = np.array([generator.random_raw(3 * BLOCK // 8) for generator in generators])
        yield (((words.T >> 12) + 0.5) * 2.0**-52).reshape(3, BLOCK).T


class Twin:
    def __init__(self, table, cells, seed):
        self.table, self.cells, self.blocks = table, list(cells), _blocks(seed)
        places = [place for place, cell in enumerate(cells) if cell == ANT]
        self.ant_at = {place: ant for ant, place in enumerate(places)}
        self.ants = len(places)
        self.passages = []  # (cell, ant, time)

    def run(self, start, end):
        time = start
        for block in self.blocks:
            for first, second, wait in block:
                time -= np.log(wait) / self.total_rate()
                if time >= end:
                    return
                self.do_event(first, second, time)

    def hop(self, source, target, time):
        self.passages.append((source, self.ant_at[source], time))
        self.ant_at[target] = self.ant_at.pop(source)
        self.cells[source] = MARKED
        if target >= 0:
            self.cells[target] = ANT

    def flip(self, place):
        self.cells[place] = BARE + MARKED - self.cells[place]


def _pick(rates, fraction):
    return int(np.searchsorted(np.cumsum(rates), fraction * sum(rates), "right"))


class TrailTwin(Twin):
    """For rates that do not depend on the neighbours, and plain ends."""

    def __init__(self, table, cells, seed, entry, exit):
        super().__init__(table, cells, seed)
        self.entry, self.exit = entry, exit

    def rates(self, place):
        """Of a hop onto the cell, and of a change of its mark."""
        if place == -1:
            return self.exit * (self.cells[0] == ANT), 0
        if self.cells[place] == ANT:
            return 0, 0
        marked = int(self.cells[place] == MARKED)
        flip = self.table.flip[marked, 0, 1]
        if place == len(self.cells) - 1:
            return self.entry, flip
        return self.table.hop[marked, 0, 1] * (self.cells[place + 1] == ANT), flip

    def totals(self):
        return [sum(self.rates(place)) for place in range(-1, len(self.cells))]

    def total_rate(self):
        return sum(self.totals())

    def do_event(self, first, second, time):
        place = _pick(self.totals(), first) - 1
        if _pick(self.rates(place), second):
            self.flip(place)
        elif place == len(self.cells) - 1:
            self.cells[place], self.ant_at[place] = ANT, self.ants
            self.ants += 1
        else:
            self.hop(place + 1, place, time)


class RingTwin(Twin):
    """For rings with 3 to 64 free cells, whose lists never need sorting again."""

    def __init__(self, table, cells, seed):
        super().__init__(table, cells, seed)
        self.places = [place for place, cell in enumerate(cells) if cell != ANT]
        self.kinds = [self.kind(free) for free in range(len(self.places))]
        self.lists = [[n for n, own in enumerate(self.kinds) if own == kind] for kind in range(18)]
        self.hops, self.flips = (
            rates.transpose(1, 2, 0).ravel() for rates in (table.hop, table.flip)
        )

    def kind(self, free):
        place = self.places[free]
        behind, ahead = (brute_force.ants_in_a_row(self.cells, place, way) for way in (-1, 1))
        return 6 * behind + 2 * ahead + int(self.cells[place] == MARKED)

    def totals(self):
        return (self.hops + self.flips) * [len(members) for members in self.lists]

    def total_rate(self):
        return sum(self.totals())

    def do_event(self, first, second, time):
        kind = _pick(self.totals(), first)
        index, fraction = divmod(second * len(self.lists[kind]), 1)
        free = self.lists[kind][int(index)]
        place = self.places[free]
        if _pick([self.hops[kind], self.flips[kind]], fraction):
            self.flip(place)
        else:
            self.places[free] = (place + 1) % len(self.cells)
            self.hop(self.places[free], place, time)
        self.sort([(free + step) % len(self.places) for step in (-1, 0, 1)])

    def sort(self, three):
        old, new = [self.kinds[free] for free in three], [self.kind(free) for free in three]
        if new == old[1:] + old[:1]:  # they exchange their places in the lists
            slots = [self.lists[self.kinds[free]].index(free) for free in three]
            for free, kind, slot in zip(three, new, slots[1:] + slots[:1], strict=True):
                self.lists[kind][slot], self.kinds[free] = free, kind
            return
        for free, kind in zip(three, new, strict=True):
            members = self.lists[self.kinds[free]]
            members[members.index(free)] = members[-1]
            members.pop()
            self.lists[kind].append(free)
            self.kinds[free] = kind
