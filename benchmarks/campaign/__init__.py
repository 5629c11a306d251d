"""Short runs, dense in faults, deaths and commands, judged by the simulator's own books.

    python -m benchmarks.campaign 0 2000         the seeds from 0 to 1999, with a table of counts
    python -m benchmarks.campaign --seed 17      replay one, and print all that happened in it
    python -m benchmarks.campaign --put-back     put known faults back into rigd, and see each caught

Each run goes through the real start-up, engine, drivers, store and guard's duty on the virtual clock.
`scenario` draws it, `lab` and `people` play it, `history` records it, and each module of `checks` judges one rule.
"""
