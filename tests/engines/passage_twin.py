"""The passage engine in plain Python: one hop at a time, by the formula as it is printed.

It takes the same random numbers in the same order, and shares no code with the engine.
"""

import math
from collections import deque

import numpy as np

ANT, BARE, MARKED = 0, 1, 2


def sfc64(words):
    generator = np.random.SFC64()
    generator.state = generator.state | {"state": {"state": words.copy()}}
    return generator


def uniform(bits):
    return ((bits >> 12) + 0.5) / 2**52


class Draws:
    """Exponential numbers in rows of eight, from one ring's seed."""

    def __init__(self, seed, layers):
        self.scalar = sfc64(seed[:4])
        self.streams = [sfc64(column) for column in seed[4:].reshape(4, 8).T]
        self.widths, self.heights = layers.tolist()

    def exponential(self, bits, may_retry=True):
        layer = bits % 2048
        x = uniform(bits) * self.widths[layer]
        if x < self.widths[layer + 1]:
            return x
        height, retry = self.scalar.random_raw(2).tolist()
        another = self.exponential(retry, False) if may_retry else -math.log(uniform(retry))
        if layer == 0:
            return self.widths[1] + another
        low, high = self.heights[layer : layer + 2]
        return x if low + uniform(height) * (high - low) < math.exp(-x) else another

    def block(self, columns):
        """From words[place][row]. The engine deals with each place from its last row back."""
        return [[self.exponential(bits) for bits in column[::-1]][::-1] for column in columns]

    def rows(self, count):
        columns = self.block([stream.random_raw(count).tolist() for stream in self.streams])
        return deque(zip(*(columns[place] for place in (0, 4, 1, 5, 2, 6, 3, 7)), strict=True))


def over(amount, rate):
    return amount / rate if rate else math.inf


def hop_time(q, Q, ready, fades_at, W):
    fast = max(fades_at - ready, 0)
    budget = Q * fast if Q else 0
    return ready + W / Q if budget >= W else ready + fast + over(W - budget, q)


def run_interval(q, Q, f, ring, duration, draws, note=lambda cell, time: None):
    """Returns the hops, the mean number of marks, and the ring at the end. It needs an ant."""
    from_right = list(ring[::-1])
    marks = [cell == MARKED for cell in from_right if cell != ANT]
    places = [place for place, cell in enumerate(from_right) if cell == ANT]
    ants, free = len(places), len(marks)
    next_cell = [place - ant for ant, place in enumerate(places)]
    arrived, left_at, is_settled = [0.0] * ants, [0.0] * free, [False] * free
    hops = marked_time = 0

    size = min(len(ring) + 16, 64)
    stock = draws.rows(size)
    lifetimes = [over(X, f) for X in stock.popleft()]

    def next_of(ant):  # for any whole number: ant + ants is the same ant, one lap on
        return next_cell[ant % ants] + ant // ants * free

    leader, visited = ants - 1, 0
    while True:
        members = [leader - member for member in range(min(ants, 8))]
        starts, end = [next_of(ant) for ant in members], next_of(leader + 1)
        earliest = min(start + member for member, start in enumerate(starts))
        for front_cell in range(earliest, end + 7) if end > starts[-1] else []:
            if len(stock) < 2:
                size = min(2 * size, 64)
                stock = draws.rows(size)
            waits, faded = stock.popleft(), []
            for member, number in enumerate(members):
                ant, cell = number % ants, (front_cell - member) % free
                if not starts[member] <= front_cell - member < end or is_settled[cell]:
                    continue
                fades_at = left_at[cell] + lifetimes[member] if marks[cell] else 0.0
                ready = max(left_at[cell], arrived[ant])
                time = math.inf
                if ready < duration:
                    time = hop_time(q, Q, ready, fades_at, waits[member])
                until = min(time, duration)
                marked_time += min(fades_at, until) - left_at[cell]
                lifetimes[member] = fades_at - until
                if fades_at <= until:
                    faded.append(member)
                arrived[ant] = time
                if time < duration:
                    left_at[cell], marks[cell] = time, True
                    note(len(ring) - 1 - (ant + next_cell[ant]) % len(ring), time)
                    next_cell[ant] += 1
                    hops += 1
                else:
                    is_settled[cell], marks[cell] = True, fades_at > duration
            if faded:
                fresh = stock.pop()
                for member in faded:
                    lifetimes[member] = over(fresh[member], f)
            held = range(max(front_cell - 7, starts[-1]), end)
            if front_cell >= end and all(is_settled[cell % free] for cell in held):
                break
        leader, visited = leader - len(members), visited + len(members)
        if visited >= ants and next_of(members[-1]) == starts[-1]:
            break
    assert all(is_settled)

    final = [None] * len(ring)
    for ant in range(ants):
        final[(next_of(ant) + ant) % len(ring)] = ANT
        for cell in range(next_of(ant), next_of(ant + 1)):
            final[(cell + ant + 1) % len(ring)] = MARKED if marks[cell % free] else BARE
    return hops, marked_time / duration, final[::-1]
