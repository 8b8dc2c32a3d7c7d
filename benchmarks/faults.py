"""`python -m benchmarks.faults [ROUNDS]`: eight agents write while each part of the server is killed in turn."""

import random
import sys
import time

from tests.support.faults import Agents, strike
from tests.support.server import Server, scratch_folder

VICTIMS = ["web", "worker", "beat", "postgres", "broker"]


def main(rounds: int) -> None:
    chance = random.Random(rounds)
    with scratch_folder() as folder, Server(folder / "data") as server:
        server.add_cast()
        server.start()
        with Agents(server.api().new_space(), [server.url], count=8) as agents:
            for victim in (each for _ in range(rounds) for each in chance.sample(VICTIMS, len(VICTIMS))):
                time.sleep(chance.uniform(0, 3))
                strike(server, victim)
                agents.get_on()
            agents.check(server)
    counts = f"{len(agents.acknowledged):,} acknowledged writes, {2 * len(agents.ruled):,} due rules"
    print(f"{rounds * len(VICTIMS)} faults, {counts}: each once, and no gap.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
