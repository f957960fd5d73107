"""The same messages late, shuffled, split and repeated, as far as that changes no fact."""

from collections import Counter
from dataclasses import replace
from random import Random

from tests.simulation.messages import KINDS
from tests.simulation.year import DAY

DELAYS = (0, 0, 0, 1, 3, 10, 20, 35, 50, 100)  # in days
FILES_A_DAY = 2  # of each kind


def disordered(year, messages):
    """Each message has dice of its own, so it arrives at the same time whichever accounts are in the year."""
    numbers, result = Counter(), []
    for message in messages:
        if message.punctual:
            result.append(message)
            continue
        numbers[message.account] += 1
        dice = Random(f"{year.seed}/disorder/{message.account}/{numbers[message.account]}")
        late = _delayed(year, message, dice, message.needed_by)
        result.append(late)
        if dice.random() < 0.15:
            result.append(_delayed(year, late, dice, year.run_days[-1]))
    return result


def _delayed(year, message, dice, latest):
    """What is late arrives with the files for a run."""
    wanted = message.day + DAY * dice.choice(DELAYS)
    day = min(next((each for each in year.run_days if each >= wanted), year.run_days[-1]), latest)
    files = [(kind, n) for kind in KINDS for n in range(FILES_A_DAY)]
    Random(f"{year.seed}/files/{day}").shuffle(files)
    return replace(
        message, day=day, place=(files.index((message.kind, dice.randrange(FILES_A_DAY))), dice.random())
    )
