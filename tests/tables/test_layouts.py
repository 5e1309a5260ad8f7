"""Each known layout, and each source of the manual, is read exactly over both clock changes."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pytest

from pipeline.tables.conversion import convert_file
from pipeline.tables.layouts import LAYOUTS
from tests.support.manual import DOCS
from tests.support.readers import refusal
from tests.tables import downloads as d
from tests.tables.printed_lines import arguments_of, command_with, commands, offered
from tests.tables.small_tables import saved, table

pytestmark = pytest.mark.quick


class Sample(NamedTuple):
    write: Callable
    flags: str
    minutes: int
    factor: float = 1
    """From the file's number to MW or EUR/MWh."""
    has_gaps: bool = True

    def periods(self, season):
        return list(d.periods(season, self.minutes, has_gaps=self.has_gaps))

    def save(self, season):
        return saved(self.write(self.periods(season)), "download")

    def expected(self, season):
        """Each period's start, end and value. Finer values are averaged over their quarter-hour."""
        rows, size = self.periods(season), max(15 // self.minutes, 1)
        parts = (rows[at : at + size] for at in range(0, len(rows), size))
        return [
            (
                part[0].start.isoformat(),
                part[-1].end.isoformat(),
                pytest.approx(sum(p.number for p in part) / size * self.factor),
            )
            for part in parts
            if part[0].number is not None
        ]


SOLAR, ACTUAL = "--as generation --column Solar", "--as load --column Actual"
SAMPLES = {
    "Renewables.ninja": [Sample(d.ninja, "--as generation", 60, 1e-3, has_gaps=False)],
    "PVGIS": [Sample(d.pvgis, "--as generation", 60, 1e-6, has_gaps=False)],
    "ENTSO-E's prices": [Sample(d.newer_entsoe_prices, "--as prices", 15)],
    "ENTSO-E's portal": [
        Sample(d.older_entsoe_load, ACTUAL, 15),
        Sample(d.newer_entsoe_load, ACTUAL, 15),
        Sample(d.older_entsoe_generation, SOLAR, 15),
        Sample(d.newer_entsoe_generation, SOLAR, 15),
        Sample(d.older_entsoe_generation_in_utc, "--as generation", 15),
    ],
    "ENTSO-E's File Library": [Sample(d.file_library, "--as prices", 15)],
    "SMARD": [
        Sample(d.smard_prices, "--as prices", 60),
        Sample(d.smard_workbook, "--as prices", 15),
        Sample(d.smard_generation, "--as generation --column Photovoltaik", 15, 4),
    ],
    "Ember": [Sample(d.ember, "--as prices", 60), Sample(d.ember_of_hungary, "--as prices", 60)],
    "MAVIR": [Sample(d.mavir, "--as load --column 'Nettó terhelés'", 15)],
    "MVM": [Sample(d.mvm, "--as load --column Vételezett", 15, 4e-3)],
    "E.ON's wide CSV": [Sample(d.eon_wide, "--as load --column +A", 15, 4e-3)],
    "E.ON's long table": [
        Sample(d.eon, "--as load --column +A", 15, 4e-3),
        Sample(d.eon_long, "--as load --column +A", 15, 4e-3),
    ],
    "Huawei FusionSolar": [Sample(d.huawei, "--as generation --column 'Inverter Yield'", 60, 1e-3)],
    "SolarEdge": [Sample(d.solaredge, "--as generation", 15, 1e-6)],
    "Fronius Solar.web": [Sample(d.fronius, "--as generation --column 'PV Produktion'", 5, 12e-6)],
}
"""By the name of their entry in LAYOUTS."""
WITHOUT_A_LAYOUT = [
    Sample(d.energy_charts, "--as prices", 15),
    Sample(d.german_energy_charts, "--as prices", 15),
    Sample(d.energy_charts, SOLAR, 15),
    Sample(d.meter_with_ends, "--as load", 15, 4e-3),
    Sample(d.meter_stamped_at_ends, "--as load --stamps end", 15, 4e-3),
]
ALL = [*(sample for samples in SAMPLES.values() for sample in samples), *WITHOUT_A_LAYOUT]
CHANGES = ["spring", "autumn"]


def name_of(sample):
    return f"{sample.write.__name__} {sample.flags}"


def read(path, words):
    conversion = convert_file(Path(path), *arguments_of(words))
    return [row[:3] for row in zip(*conversion.columns().values(), strict=True)]


def check(sample, season, flags=None):
    assert read(sample.save(season), shlex.split(flags or sample.flags)) == sample.expected(season)


@pytest.mark.parametrize("season", CHANGES)
@pytest.mark.parametrize("name", sorted({layout.name for layout in LAYOUTS}))
def test_a_layout_is_recognised_and_read_exactly(bare_hupx, name, season):
    assert SAMPLES.get(name), "each layout needs a sample"
    for sample in SAMPLES[name]:
        check(sample, season)
        assert name in bare_hupx("convert", "download", *shlex.split(sample.flags)).err


@pytest.mark.parametrize("season", CHANGES)
@pytest.mark.parametrize("sample", WITHOUT_A_LAYOUT, ids=name_of)
def test_a_download_that_states_its_facts_needs_no_layout(sample, season):
    check(sample, season)


@pytest.mark.parametrize("name", ["Renewables.ninja", "PVGIS", "SMARD", "Ember"])
def test_one_download_may_span_both_clock_changes(name):
    check(SAMPLES[name][0], "both clock changes")


@pytest.mark.parametrize(
    ("write", "flags"),
    [
        (d.older_entsoe_load, "--column 'Actual Total Load [MW] - BZN|HU'"),
        (d.older_entsoe_generation, "--column 'Solar  - Actual Aggregated [MW]'"),
        (d.newer_entsoe_load, "--column 'Actual Total Load (MW)'"),
        (d.newer_entsoe_generation, "--column Solar"),
        (d.smard_generation, "--column 'Photovoltaik [MWh] Originalauflösungen'"),
        (d.mavir, "--column 'Nettó terhelés'"),
        (d.mvm, "--column Vételezett"),
        (d.eon, "--column +A"),
        (d.eon_wide, "--column +A"),
        (d.meter_stamped_at_ends, "--stamps end"),
        (d.huawei, "--column 'Inverter Yield (kWh)'"),
        (d.fronius, "--column 'PV Produktion'"),
    ],
)
def test_with_its_kind_alone_a_download_is_asked_about_and_a_line_reads_it(write, flags):
    (sample,) = (sample for sample in ALL if sample.write is write)
    path = sample.save("autumn")
    message = refusal(read, path, sample.flags.split()[:2])
    assert read(path, command_with(message, flags)) == sample.expected("autumn")


def test_common_headings_do_not_give_a_table_entsoes_order_of_day_and_month(refused):
    content = table("Time (UTC),Area,Load (MW)", "{u:%m/%d/%Y %R},North,{v}")
    assert offered(refused(content, "--as load"), "time_format") == {"%m/%d/%Y", "%d/%m/%Y"}


def test_a_layouts_running_total_is_still_asked_about():
    (sample,) = SAMPLES["Huawei FusionSolar"]
    message = refusal(
        read, sample.save("spring"), ["--as", "generation", "--column", "Total Yield"]
    )
    assert any("running" in words for words in commands(message))


IN_THE_MANUAL = {
    "Renewables.ninja": [d.ninja],
    "PVGIS": [d.pvgis],
    "ENTSO-E, prices": [d.newer_entsoe_prices, d.file_library],
    "ENTSO-E, load": [d.older_entsoe_load, d.newer_entsoe_load],
    "ENTSO-E, generation": [d.older_entsoe_generation, d.newer_entsoe_generation],
    "SMARD, prices": [d.smard_prices, d.smard_workbook],
    "SMARD, generation": [d.smard_generation],
    "Ember": [d.ember],
    "Energy-Charts": [d.energy_charts],
    "MAVIR": [d.mavir],
    "MVM's meter data": [d.mvm],
    "E.ON's meter data": [d.eon, d.eon_wide, d.eon_long],
    "A German or Austrian meter": [d.meter_with_ends],
    "Huawei FusionSolar": [d.huawei],
    "SolarEdge": [d.solaredge],
    "Fronius Solar.web": [d.fronius],
}


def manuals_flags():
    """Each source of the page's table, with each of its commands' flags."""
    lines = (DOCS / "own-data.md").read_text(encoding="utf-8").splitlines()
    rows = (line.split("|")[1:-1] for line in lines if line.startswith("| ") and "`--as " in line)
    return [
        (source.strip(" †"), flags)
        for source, _, cell in rows
        for flags in cell.split("`")
        if flags.startswith("--as ")
    ]


def check_source(source, flags):
    kind = flags.split()[1]
    samples = [s for s in ALL if s.write in IN_THE_MANUAL[source] and s.flags.split()[1] == kind]
    assert {sample.write for sample in samples} == set(IN_THE_MANUAL[source])
    for sample in samples:
        check(sample, "autumn", flags)


def test_the_manual_lists_every_source():
    assert {source for source, _ in manuals_flags()} == set(IN_THE_MANUAL)


@pytest.mark.parametrize(("source", "flags"), manuals_flags())
def test_the_manuals_flags_read_their_source(source, flags):
    check_source(source, flags)


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ("Renewables.ninja", "--as generation"),
        ("PVGIS", "--as generation --zone UTC"),
        ("ENTSO-E, load", ACTUAL),
        ("ENTSO-E, generation", SOLAR),
        ("SMARD, prices", "--as prices"),
        ("SMARD, generation", "--as generation --column Photovoltaik"),
        ("Ember", "--as prices"),
        ("Energy-Charts", "--as prices"),
        ("Energy-Charts", SOLAR),
        ("MAVIR", "--as load --column 'Nettó terhelés' --stamps end"),
        ("MVM's meter data", "--as load --column Vételezett"),
        ("E.ON's meter data", "--as load --column +A"),
        ("A German or Austrian meter", "--as load"),
        ("Huawei FusionSolar", "--as generation --column 'Inverter Yield'"),
        ("SolarEdge", "--as generation"),
        ("Fronius Solar.web", "--as generation --column 'PV Produktion'"),
    ],
)
def test_the_flags_of_the_manual_of_release_0_3_keep_working(source, flags):
    check_source(source, flags)
