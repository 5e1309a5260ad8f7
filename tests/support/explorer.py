"""The explorer's pages in a real browser."""

from contextlib import suppress

from playwright.sync_api import TimeoutError as PlaywrightTimeout

from tests.support import eventually


class Explorer:
    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        page.on("pageerror", self._note)
        page.on("dialog", self._note)
        page.on("request", lambda r: r.url.startswith((url, "data:", "blob:")) or self._note(r.url))

    def _note(self, fault):
        self.faults.append(fault)

    def open(self, path=""):
        self.page.goto(self.url + path)
        self.wait()

    def wait(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def select(self, name, value):
        self.page.select_option(f"#{name}", value)
        self.wait()

    def type_date(self, name, day, delay=0):
        """Key by key, in the order of the browser's American English."""
        self.page.click(f"#{name}", position={"x": 14, "y": 12})
        year, month, of_month = str(day).split("-")
        self.page.keyboard.type(month + of_month + year, delay=delay)

    def text(self, name):
        return self.page.inner_text(f"#{name}")

    def table(self, name):
        """A dictionary for each row."""
        script = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
        header, *rows = self.page.eval_on_selector(f"#{name}", script)
        return [dict(zip(header, row, strict=True)) for row in rows]

    def traces(self, chart, **equal):
        traces = self.page.eval_on_selector(f"#{chart}", "chart => chart.data")
        return [trace for trace in traces if equal.items() <= trace.items()]

    def heat(self):
        """The heat map's values by day and time."""
        (trace,) = self.traces("heat")
        return {
            (day, time): value
            for times, values in zip(trace["text"], trace["z"], strict=True)
            for day, time, value in zip(trace["x"], times, values, strict=True)
            if value is not None
        }

    def _point(self, chart, across, down):
        area = self.page.locator(f"#{chart} .nsewdrag").first
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def tooltip(self, chart, across, down, by="mouse"):
        """Its lines, after a hover or a finger's tap at these shares of the plot."""
        act = self.page.mouse.move if by == "mouse" else self.page.touchscreen.tap
        lines = self.page.locator(f"#{chart} .hoverlayer text")
        before = lines.all_text_contents()
        act(*self._point(chart, across, down))
        eventually(lambda: lines.all_text_contents() not in ([], before))
        self.wait()
        return lines.all_text_contents()

    def click_chart(self, chart, across, down):
        """At these shares of the plot's width and height. Waits for the new address."""
        x, y = self._point(chart, across, down)
        before = self.page.url
        for _ in range(20):  # Plotly drops a click that comes before its throttled hover.
            self.page.mouse.move(x, y)
            self.page.wait_for_timeout(300)
            self.page.mouse.click(x, y)
            with suppress(PlaywrightTimeout):
                return self.page.wait_for_url(lambda url: url != before, timeout=5000)
        raise AssertionError(f"a click on {chart} leads nowhere")
