"""The settings, from the environment or `.env`. Each is checked when it is first needed."""

import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from dotenv.parser import parse_stream
from platformdirs import user_data_path

from pipeline.alerts.destinations import AppriseUrl, Heartbeat, Webhook
from pipeline.alerts.messages import Destination
from pipeline.briefs.briefings import Subscription
from pipeline.errors import InvalidDataError, UsageError, quoted
from pipeline.market.auctions import Auction
from pipeline.market.days import check_absorption
from pipeline.market.prices import PriceSource
from pipeline.orchestration.deployment import Deployment
from pipeline.prices.energy_charts import EnergyCharts
from pipeline.prices.entsoe import Entsoe
from pipeline.prices.labs import Labs
from pipeline.prices.service import PriceService
from pipeline.reports.catalogue import Catalogue, all_families, check_pattern
from pipeline.series.names import Fundamental
from pipeline.sources.address import SourceAddress, expand_home, scheme_of
from pipeline.sources.entsoe import EntsoeApi
from pipeline.sources.source import Credentials
from pipeline.tables.contents import decode, read_bytes
from pipeline.tables.values import as_day
from pipeline.warehouse.database import Database

PREFIX = "HUPX_"
NAMES = (
    *("SOURCE", "SOURCE_PASSWORD", "SOURCE_KEY_FILE", "SOURCE_TOKEN", "SOURCE_HOST_KEY"),
    *(f"PATH_{family.upper()}" for family in all_families()),
    *("REPORTS", "DATABASE_URL", "HOME", "FIRST_DAY", "SCENARIOS", "ABSORPTION"),
    *("WEBHOOK_URL", "NOTIFY_URLS", "HEARTBEAT_URL", "BRIEF", "BRIEF_URLS", "WATCHES"),
    "WATCHES_DATABASE_URL",
    *("PRICE_SERVICES", "ENTSOE_TOKEN", "ENTSOE_URL", "ENERGY_CHARTS_URL", "LABS_URL"),
    *("SERIES", "EXPORT"),
)
_PATHS = ("SOURCE", "SOURCE_KEY_FILE", "HOME", "SCENARIOS", "WATCHES", "EXPORT")
_CERTIFICATES = ("SSL_CERT_FILE", "SSL_CERT_DIR")
_NETWORK = ("HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY", "NO_PROXY", *_CERTIFICATES)
_CURLY_QUOTES = ("\u201c", "\u201e", "\u2018")
_FIRST_DAY = "2020-01-01"
_ENTSOE_URL = "https://web-api.tp.entsoe.eu/api"
_ENERGY_CHARTS_URL = "https://api.energy-charts.info"
_LABS_URL = "https://labs.hupx.hu/data/v1"


@dataclass(frozen=True)
class Settings:
    values: Mapping[str, str] = field(repr=False)
    """By name, without the prefix. No value is blank, and paths are absolute."""
    real_export: str | None = None
    """In the demo's settings, the HUPX_EXPORT that they leave out."""

    @classmethod
    def load(cls, env_file: Path = Path(".env")) -> "Settings":
        """Read the file and the environment. Raises UsageError for a malformed file.

        The environment overrides the file, and a blank value there switches a setting off. The
        file's proxy and certificate settings are put into this process's environment.
        """
        from_file = _read_env_file(env_file)
        _export_network_settings(from_file)
        values = {}
        for name, value in {**from_file, **os.environ}.items():
            if name.startswith(PREFIX) and value.strip():
                name = name.removeprefix(PREFIX)
                value = value if name == "SOURCE_PASSWORD" else value.strip()
                is_path = name in _PATHS and "://" not in value
                values[name] = str(expand_home(value).absolute()) if is_path else value
        return cls(values)

    def as_environment(self) -> dict[str, str]:
        """This process's environment with exactly these settings, for a child process."""
        others = {name: value for name, value in os.environ.items() if not name.startswith(PREFIX)}
        return others | {PREFIX + name: self.values.get(name, "") for name in NAMES}

    def for_demo(self) -> "Settings":
        """The demo's own folders, with none of the configured database, source or tokens."""
        home = self.home / "demo"
        paths = {"HOME": home, "SOURCE": home / "files", "SCENARIOS": home / "scenarios"}
        kept = {
            name: self.values[name] for name in ("ABSORPTION", "WATCHES") if name in self.values
        }
        values = {name: str(path) for name, path in paths.items()} | kept
        return Settings(values, real_export=self.values.get("EXPORT"))

    def check_export_to(self, folder: Path) -> None:
        """Raises UsageError if the demo's data would replace real data there."""
        if self.real_export and Path(self.real_export).resolve() == folder.resolve():
            raise UsageError(
                f"{folder} is HUPX_EXPORT, for real data. Give the demo another folder."
            )

    @property
    def demo_notice(self) -> str:
        hint = "" if self.home.exists() else " There is none yet: run `hupx demo`."
        return f"This is the demo's synthetic data, not HUPX's.{hint}"

    def misspellings(self) -> list[str]:
        return [
            f"{PREFIX}{name} is not a setting; did you mean {PREFIX}{close[0]}?"
            for name in self.values
            if name not in NAMES and (close := get_close_matches(name, NAMES, 1, 0.7))
        ]

    @property
    def home(self) -> Path:
        return Path(self.values.get("HOME") or user_data_path("hupx-pipeline", appauthor=False))

    @property
    def database(self) -> Database:
        reports = self._reports if "REPORTS" in self.values else ()
        url, watches_url = self.values.get("DATABASE_URL"), self.values.get("WATCHES_DATABASE_URL")
        return Database(url, self.home, reports, watches_url)

    @property
    def source(self) -> SourceAddress | None:
        return self.source_at(self.values["SOURCE"]) if "SOURCE" in self.values else None

    def source_at(self, address: str) -> SourceAddress:
        credentials = Credentials(
            password=self.values.get("SOURCE_PASSWORD"),
            token=self.values.get("SOURCE_TOKEN"),
            key_file=self.values.get("SOURCE_KEY_FILE"),
            host_key=self.values.get("SOURCE_HOST_KEY"),
        )
        return SourceAddress(address, credentials)

    @property
    def _reports(self) -> tuple[str, ...]:
        wanted = self._listed("REPORTS") or all_families()
        if unknown := [name for name in wanted if name not in all_families()]:
            raise UsageError(
                f"HUPX_REPORTS names {unknown[0]!r}; choose from {', '.join(all_families())}."
            )
        return tuple(family for family in all_families() if family in wanted)

    @property
    def catalogue(self) -> Catalogue:
        patterns = {
            family: check_pattern(family, pattern)
            for family in all_families()
            if (pattern := self.values.get(f"PATH_{family.upper()}"))
        }
        return Catalogue(self._reports, patterns)

    @property
    def first_day(self) -> date:
        text = self.values.get("FIRST_DAY", _FIRST_DAY)
        try:
            return as_day(text)
        except InvalidDataError as error:
            raise UsageError(f"HUPX_FIRST_DAY: {error}.") from None

    @property
    def scenarios(self) -> Path | None:
        return Path(self.values["SCENARIOS"]) if "SCENARIOS" in self.values else None

    @property
    def absorption(self) -> float | None:
        """The desk's own assumption, in MW for each EUR/MWh. Without one there is no impact."""
        if (text := self.values.get("ABSORPTION")) is None:
            return None
        try:
            check_absorption(mw_per_eur := float(text))
        except ValueError:
            raise UsageError(
                f"HUPX_ABSORPTION takes one number of MW per EUR, 0 or more, not {quoted(text)}."
            ) from None
        return mw_per_eur

    @property
    def price_services(self) -> tuple[PriceService, ...]:
        """Those in HUPX_PRICE_SERVICES. The default is ENTSO-E if it has a token, else none."""
        default = PriceSource.ENTSOE if "ENTSOE_TOKEN" in self.values else ""
        names = self._listed("PRICE_SERVICES", default)
        return tuple(self.price_service(name.replace("_", "-")) for name in names)

    def price_service(self, name: str) -> PriceService:
        if name == PriceSource.ENERGY_CHARTS:
            return EnergyCharts(self._url("ENERGY_CHARTS_URL") or _ENERGY_CHARTS_URL)
        if name == PriceSource.LABS:
            return Labs(self._url("LABS_URL") or _LABS_URL)
        if name != PriceSource.ENTSOE:
            raise UsageError(
                f"HUPX_PRICE_SERVICES names {name!r}; choose from entsoe, energy-charts, labs."
            )
        return Entsoe(self.entsoe)

    @property
    def entsoe(self) -> EntsoeApi:
        if "ENTSOE_TOKEN" not in self.values:
            raise UsageError(
                "Set HUPX_ENTSOE_TOKEN to a security token of ENTSO-E's Transparency Platform."
            )
        return EntsoeApi(self._url("ENTSOE_URL") or _ENTSOE_URL, self.values["ENTSOE_TOKEN"])

    @property
    def series(self) -> tuple[Fundamental, ...]:
        """Those that the automation fetches."""
        wanted = self._listed("SERIES")
        if unknown := [name for name in wanted if name not in ("all", *Fundamental)]:
            raise UsageError(
                f"HUPX_SERIES names {unknown[0]!r}; choose all, or from {', '.join(Fundamental)}."
            )
        return tuple(name for name in Fundamental if name in wanted or "all" in wanted)

    @property
    def notify_urls(self) -> list[AppriseUrl]:
        return self._apprise_urls("NOTIFY_URLS")

    @property
    def brief_urls(self) -> list[AppriseUrl]:
        return self._apprise_urls("BRIEF_URLS")

    @property
    def destinations(self) -> tuple[Destination, ...]:
        webhook = [Webhook(url)] if (url := self._url("WEBHOOK_URL")) else []
        return (*webhook, *self.notify_urls)

    @property
    def brief_destinations(self) -> tuple[Destination, ...]:
        """Where briefs and watches go."""
        return tuple(self.brief_urls) or self.destinations

    @property
    def briefed_auctions(self) -> frozenset[Auction]:
        try:
            return frozenset(map(Auction.named, re.findall(r"\w+", self.values.get("BRIEF", ""))))
        except InvalidDataError as error:
            raise UsageError(f"HUPX_BRIEF: {error}.") from None

    @property
    def watches(self) -> Path | None:
        return Path(self.values["WATCHES"]) if "WATCHES" in self.values else None

    @property
    def export(self) -> Path | None:
        if "://" in (folder := self.values.get("EXPORT", "")):
            raise UsageError("HUPX_EXPORT takes a folder, not a URL.")
        return Path(folder) if folder else None

    @property
    def heartbeat(self) -> Heartbeat | None:
        return Heartbeat(url) if (url := self._url("HEARTBEAT_URL")) else None

    def deployment(self) -> Deployment:
        return Deployment(
            database=self.database,
            source=self.source,
            catalogue=self.catalogue,
            first_day=self.first_day,
            scenarios=self.scenarios,
            absorption=self.absorption,
            destinations=self.destinations,
            subscription=Subscription(self.briefed_auctions, self.watches, self.brief_destinations),
            heartbeat=self.heartbeat,
            price_services=self.price_services,
            entsoe=self.entsoe if self.series or "ENTSOE_TOKEN" in self.values else None,
            series=self.series,
            export=self.export,
        )

    def _listed(self, name: str, default: str = "") -> list[str]:
        """The names in a setting, each once, in lower case and with underscores."""
        text = self.values.get(name, default).lower().replace("-", "_")
        return list(dict.fromkeys(re.findall(r"\w+", text)))

    def _apprise_urls(self, name: str) -> list[AppriseUrl]:
        urls = self.values.get(name, "").split()
        return [AppriseUrl(PREFIX + name, number, url) for number, url in enumerate(urls, 1)]

    def _url(self, name: str) -> str | None:
        if url := self.values.get(name):
            scheme_of(url, PREFIX + name)
        return url


def _export_network_settings(from_file: Mapping[str, str]) -> None:
    """Libraries look for these in the environment, and child processes inherit them from it."""
    for name in _NETWORK:
        if value := os.environ.get(name, from_file.get(name, "")).strip():
            if name in _CERTIFICATES:  # A child process may run in another folder.
                paths = (expand_home(path).absolute() for path in value.split(os.pathsep))
                os.environ[name] = os.pathsep.join(map(str, paths))
            elif name.lower() not in os.environ:
                os.environ[name] = value


def _read_env_file(path: Path) -> dict[str, str]:
    """Values are taken as typed: a `$` in a password is not the start of a variable."""
    if not path.is_file():
        return {}
    try:
        text = decode(read_bytes(path))
    except InvalidDataError as error:
        raise UsageError(f"{path}: {error}.") from None
    values = {}
    for binding in parse_stream(io.StringIO(text, newline=None)):
        typed = binding.original.string
        has_our_name = any(name in typed.upper() for name in (PREFIX, *_NETWORK))
        is_ours = has_our_name and not typed.lstrip().startswith("#")
        if is_ours and (
            binding.error or binding.value is None or binding.value[:1] in _CURLY_QUOTES
        ):
            # The line itself is not shown, since it may hold a password.
            line = binding.original.line + typed[: len(typed) - len(typed.lstrip())].count("\n")
            raise UsageError(f"{path}, line {line}: write it as NAME=value or NAME='value'.")
        if binding.key and binding.value is not None:
            values[binding.key.upper()] = binding.value
    return values
