"""`hupx alerts test` tries the destinations for alerts."""

import typer

from pipeline.alerts.messages import Message
from pipeline.cli.options import exit_unless, settings_of
from pipeline.cli.output.terminal import say, table_text
from pipeline.errors import UsageError

app = typer.Typer(epilog="Example: hupx alerts test")


@app.command(epilog="Example: hupx alerts test")
def test(context: typer.Context) -> None:
    """Send a test message to each destination, and show what each answered."""
    settings = settings_of(context)
    message = Message("test", ["if you can read this, alerts will arrive here."])
    answers = {to.name: to.send(message) for to in settings.destinations}
    message = Message("test", ["if you can read this, briefs and watches will arrive here."])
    answers |= {to.name: to.send(message) for to in settings.brief_urls}
    if heartbeat := settings.heartbeat:
        answers[heartbeat.name] = heartbeat.beat()
    if not answers:
        raise UsageError("There is no destination. Set HUPX_WEBHOOK_URL or HUPX_NOTIFY_URLS.")
    rows = [
        {
            "destination": name,
            "result": "ok" if one.has_reached_all else "failed",
            "answer": one.text,
        }
        for name, one in answers.items()
    ]
    say(table_text(rows))
    exit_unless(all(answer.has_reached_all for answer in answers.values()))
