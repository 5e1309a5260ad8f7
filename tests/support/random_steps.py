"""Random things that users do to stored data, each through the command."""

import random
from datetime import timedelta

from pipeline.market.auctions import instant
from tests.support.files import DAY, block, dam_blocks, whole_day
from tests.support.prices import table

FIRST_DAY = DAY.replace(day=31)
_ORDERS = "order,period,price_eur_mwh,volume_mw,type\na,H1,{0},5,\nb,H2,{0},5,block\n"


class RandomSteps:
    """They draw on few values, so that many change nothing, or bring back an earlier state."""

    def __init__(self, hupx, db, folder, seed, apart=timedelta(days=1)):
        self._days = FIRST_DAY, FIRST_DAY + apart
        self._hupx, self._db, self._folder, self._random = hupx, db, folder, random.Random(seed)
        self._home, self._deck = folder.root.parent, []
        (self._home / "desk").mkdir()
        folder.root.mkdir(exist_ok=True)
        hupx.set(SCENARIOS="desk", ABSORPTION=self._random.choice([0, 8]))

    def take_one(self):
        """Gives the command that it ran."""
        command = None
        while not command:
            if not self._deck:  # Every kind of step comes once before any comes again.
                self._deck = [self._curves, self._blocks, self._prices, self._series, self._orders]
                self._deck += [self._curves, self._undo, self._undo, self._cancel, self._reprocess]
                self._random.shuffle(self._deck)
            command = self._deck.pop()(self._random.choice(self._days))
        assert self._hupx(*command, code=None).code in (0, 1)
        return command

    def _price(self):
        return self._random.choice([40, 50, 60])

    def _curves(self, day):
        auction = self._random.choice(["DAM", "DAM", "IDA1"])
        data = whole_day(self._price(), day, auction)
        other_bytes, cut = data + b"\n", data[:99]
        self._folder.curves(self._random.choice([data, data, other_bytes, cut]), day, auction)
        return ["ingest"]

    def _blocks(self, day):
        blocks = [block({"H1": -10, "H2": -self._random.choice([5, 10])}, self._price())]
        self._folder.blocks(dam_blocks(blocks, day=day), day)
        return ["ingest"]

    def _prices(self, day):
        minutes, prices = self._random.choice([15, 60]), [self._price() for _ in range(3)]
        (self._home / "p.csv").write_text(table("DAM", instant(day), minutes, prices) + "\n")
        return ["prices", "import", "p.csv", "--force"]

    def _series(self, day):
        start = instant(day) + timedelta(minutes=self._random.choice([0, 23 * 60 + 45]))
        times = [(start + n * timedelta(minutes=15)).isoformat() for n in (0, 1)]
        (self._home / "s.csv").write_text(
            "time,MW\n" + "".join(f"{t},{self._price()}\n" for t in times)
        )
        return ["series", "import", "s.csv", "--name", self._random.choice(["load", "own"])]

    def _orders(self, _):
        path = self._home / "desk" / self._random.choice(["one.csv", "two.csv"])
        if path.exists() and self._random.random() < 0.5:
            path.unlink()
        else:
            path.write_text(_ORDERS.format(self._price() + 5))
        return ["ingest"]

    def _undo(self, _):
        files = self._db.run(
            "SELECT report, outcome, sha256 FROM hupx.files WHERE delivery_day IS NULL"
            " ORDER BY fetched_at"
        )
        if not files:
            return None
        subject, outcome, sha256 = self._random.choice(files)
        return [subject, "restore" if outcome == "withdrawn" else "withdraw", sha256]

    def _cancel(self, day):
        return ["auction", self._random.choice(["cancel", "restore"]), "IDA1", day]

    def _reprocess(self, _):
        return ["reprocess"]
