import re

import pytest

from pipeline.settings import NAMES, Settings
from tests.support import ROOT

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    "data",
    [
        b"HUPX_SOURCE=my files\nHUPX_REPORTS=dam_curves",
        b"\xef\xbb\xbfHUPX_SOURCE=my files\r\nHUPX_REPORTS=dam_curves\r\n",
        "HUPX_SOURCE=my files\r\nHUPX_REPORTS=dam_curves".encode("utf-16"),
        "# Forrás\nHUPX_SOURCE=my files\nHUPX_REPORTS=dam_curves".encode("cp1250"),
        b"export HUPX_SOURCE = \"my files\"  # the share\n\n  HUPX_REPORTS='DAM_CURVES'",
        b"hupx_source=~/my files/ \nhupx_reports=dam-curves;\nsomething else entirely",
    ],
)
def test_an_env_file_is_read_however_it_was_saved(hupx, folder, monkeypatch, tmp_path, data):
    folder.all_reports()
    folder.root.rename("my files")
    monkeypatch.delenv("HUPX_SOURCE")
    (tmp_path / ".env").write_bytes(data)
    assert hupx("ingest").out == "1 file: 1 loaded.\n"


def test_a_password_is_taken_as_typed_and_the_environment_comes_first(monkeypatch, tmp_path):
    lines = "HUPX_SOURCE_PASSWORD=a$b${HOME}#c\nHUPX_FIRST_DAY=2021-01-01\nHUPX_SOURCE=x"
    (tmp_path / ".env").write_text(lines)
    monkeypatch.setenv("HUPX_FIRST_DAY", "2022-02-02")
    monkeypatch.setenv("HUPX_SOURCE", "")
    settings = Settings.load()
    assert settings.source_at("x").credentials.password == "a$b${HOME}#c"
    assert (str(settings.first_day), settings.source) == ("2022-02-02", None)
    assert "a$b" not in repr((settings, settings.source_at("x"), settings.deployment()))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('HUPX_SOURCE_PASSWORD="s3cret', ".env, line 2: write it as NAME=value"),
        ("HUPX_SOURCE_PASSWORD: s3cret", ".env, line 2: write it as NAME=value"),
        ("HUPX_SOURCE_PASSWORD=\u201cs3cret\u201d", ".env, line 2: write it as NAME=value"),
        ("HUPX_REPORTS=dam", "choose from dam_curves, dam_blocks"),
        ("HUPX_PATH_DAM_CURVES=curves/{date}.xml", "must give each file its own path"),
        ("HUPX_PATH_IDA_CURVES={day:%Y%m%d}.xml", "and {auction}"),
    ],
)
def test_a_wrong_setting_is_named(hupx, tmp_path, line, message):
    (tmp_path / ".env").write_text(f"\n{line}\n")
    error = hupx("ingest", code=2).err
    assert message in error
    assert "s3cret" not in error


def test_a_misspelt_name_is_pointed_out(hupx):
    hupx.set(DATABASE_URI="x")
    assert "did you mean HUPX_DATABASE_URL?" in hupx("sql", "SELECT 1").err


def test_the_example_explains_every_setting_and_sets_none():
    example = ROOT / ".env.example"
    assert set(re.findall(r"^# ?HUPX_(\w+)=", example.read_text(), re.MULTILINE)) == set(NAMES)
    assert Settings.load(example) == Settings.load()
