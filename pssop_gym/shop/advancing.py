"""Moving work forward into idle time.

A search does not mind when a job ends, as long as neither objective suffers. A factory does.
"""

import bisect
import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pssop_gym.search.result import Result
from pssop_gym.shop.fronts import result_of_schedules
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.result_file import offered
from pssop_gym.shop.rules import changeover, clock, end_time
from pssop_gym.shop.schedule import Schedule, build_schedule, chosen_options
from pssop_gym.shop.windows import ASAP


def as_asked(result: Result) -> Result:
    """Return the result with its schedules `advanced`, if its shop was loaded with `asap`."""
    instance = result.instance
    if ASAP not in instance.notes or _can_be_early(instance):
        return result
    schedules = [advanced(instance, schedule) for schedule in offered(result)]
    better = result_of_schedules(instance, schedules, result.history)
    changed = ("objectives", "hypervolume", "_plans", "_build")
    return dataclasses.replace(result, **{name: getattr(better, name) for name in changed})


def advanced(instance: Instance, schedule: Schedule) -> Schedule:
    """Move operations earlier until none can end sooner, on any of its machines, by moving alone.

    Returns the new schedule, in which nothing ends later than it did.
    """
    board = _Board(instance, schedule)
    while True:
        moved = [board.advance(o) for o in np.argsort(board.ends, kind="stable").tolist()]
        if not any(moved):
            return build_schedule(instance, board.options, board.ends)


def _can_be_early(instance: Instance) -> bool:
    """Return whether a job can be early. The `ASAP` note may outlive a change of the windows."""
    return any(job.window and job.window[0] > 0 for job in instance.jobs)


class _Booking(NamedTuple):
    """An operation on its machine, in ticks of that machine's clock."""

    start: int
    end: int
    option: int


class _Lane:
    """A machine's bookings, in order. The gaps are listed too, as a busy machine has few."""

    def __init__(self) -> None:
        self.bookings: list[_Booking] = []
        self._gaps: list[tuple[_Booking, int]] = []  # each gap's next booking, and its length

    def add(self, booking: _Booking) -> None:
        self._replace(bisect.bisect_left(self.bookings, booking), 0, [booking])

    def remove(self, booking: _Booking) -> int:
        """Remove a booking, and return the position that it had."""
        place = bisect.bisect_left(self.bookings, booking)
        self._replace(place, 1, [])
        return place

    def places(self, first: int, duration: int) -> Iterator[int]:
        """Yield the positions, from `first` on, of bookings with `duration` free before them."""
        bookings, gaps = self.bookings, self._gaps
        if duration == 0:
            yield from range(first, len(bookings))
        elif first < len(bookings):
            for k in range(bisect.bisect_left(gaps, (bookings[first],)), len(gaps)):
                if gaps[k][1] >= duration:
                    yield bisect.bisect_left(bookings, gaps[k][0])

    def is_stuck(self, booking: _Booking, soonest: int) -> bool:
        """Return whether a booking surely cannot start sooner here: a quick test, true of most."""
        duration, gaps = booking.end - booking.start, self._gaps
        if duration == 0:
            return False
        if booking.start <= soonest:
            return True
        first = bisect.bisect_left(gaps, ((soonest,),))
        last = bisect.bisect_right(gaps, (booking, booking.end))
        return not any(after == booking or room >= duration for after, room in gaps[first:last])

    def _replace(self, place: int, count: int, new: list[_Booking]) -> None:
        for gap in self._gaps_before(place, count + 1):
            del self._gaps[bisect.bisect_left(self._gaps, gap)]
        self.bookings[place : place + count] = new
        for gap in self._gaps_before(place, len(new) + 1):
            bisect.insort(self._gaps, gap)

    def _gaps_before(self, place: int, count: int) -> Iterator[tuple[_Booking, int]]:
        """Yield the gaps before `count` bookings, from the position `place` on."""
        end = self.bookings[place - 1].end if place else 0
        for booking in self.bookings[place : place + count]:
            if booking.start > end:
                yield booking, booking.start - end
            end = booking.end


class _Board:
    """A schedule in ticks, with a lane of bookings for each machine."""

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self.shop = shop = instance.arrays
        self.options = chosen_options(instance, schedule)
        self.ends = [round(o.end * shop.time_scale) for o in schedule.operations]
        self.lanes = [_Lane() for _ in range(shop.machine_count)]
        for operation, option in enumerate(self.options):
            self.lanes[shop.machine[option]].add(self._booking(operation))
        # For each operation that may move: its release, and the operations that it waits for.
        self.needs: dict[int, tuple[int, list[int]]] = {}
        firsts = shop.first_operation.tolist()
        last_of = {job.name: firsts[j + 1] - 1 for j, job in enumerate(instance.jobs)}
        for j, job in enumerate(instance.jobs):
            if job.operations[0].start is None:
                release = int(shop.rules.release[j]) if shop.rules else 0
                self.needs[firsts[j]] = release, [last_of[part] for part in job.after]
            self.needs |= {o: (0, [o - 1]) for o in range(firsts[j] + 1, firsts[j + 1])}

    def advance(self, operation: int) -> bool:
        """Move an operation to where it ends first. Returns whether it has moved."""
        if operation not in self.needs:
            return False
        shop, (release, earlier) = self.shop, self.needs[operation]
        ready = max([release, *(self.ends[o] for o in earlier)])
        old_end, booking = self.ends[operation], self._booking(operation)
        options = range(*shop.first_option[operation : operation + 2])
        own = self.lanes[shop.machine[booking.option]]
        soonest = int(clock(shop.rules, booking.option, ready))
        if len(options) == 1 and own.is_stuck(booking, soonest):
            return False
        place, lane = own.remove(booking), own.bookings
        if place < len(lane) and self._free(lane, place, lane[place].option) > lane[place].start:
            # Its neighbours need a longer changeover without it, so it has to stay between them.
            places = {booking.option: place}
        else:
            places = dict.fromkeys(options, 0)
        for option, first_place in places.items():
            end = self._first_end(option, ready, first_place)
            if end < self.ends[operation]:
                self.options[operation], self.ends[operation] = option, end
        booking = self._booking(operation)
        self.lanes[shop.machine[booking.option]].add(booking)
        return self.ends[operation] < old_end

    def _first_end(self, option: int, ready: int, first_place: int) -> int:
        """Return an option's end in its lane's first gap that holds it and its changeovers."""
        shop, rules = self.shop, self.shop.rules
        own, duration = self.lanes[shop.machine[option]], int(shop.duration[option])
        lane = own.bookings
        soonest = int(clock(rules, option, ready))
        first_place = max(first_place, bisect.bisect_left(lane, (soonest + duration,)))
        for place in own.places(first_place, duration):
            end = max(soonest, self._free(lane, place, option)) + duration
            if end + self._changeover(option, lane[place].option) <= lane[place].start:
                break
        else:
            end = max(soonest, self._free(lane, len(lane), option)) + duration
        return max(ready, int(end_time(rules, option, end))) if rules else end

    def _free(self, lane: list[_Booking], place: int, option: int) -> int:
        """Return when a machine is ready for an option, after its first `place` bookings."""
        if place == 0:
            return self._changeover(len(self.shop.machine), option)
        return lane[place - 1].end + self._changeover(lane[place - 1].option, option)

    def _changeover(self, before: int, after: int) -> int:
        return int(changeover(self.shop.rules, before, after)) if self.shop.rules else 0

    def _booking(self, operation: int) -> _Booking:
        option = self.options[operation]
        end = int(clock(self.shop.rules, option, self.ends[operation]))
        return _Booking(end - int(self.shop.duration[option]), end, option)
