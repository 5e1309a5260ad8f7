"""Asks a running Dagster webserver what its UI would ask."""

import httpx

from tests.support import eventually


class DagsterUi:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}"

    def ask(self, query, **variables):
        body = {"query": query, "variables": variables}
        reply = httpx.post(f"{self.url}/graphql", json=body, timeout=120)
        return reply.json()["data"]

    def launch_backfill(self, assets, days):
        mutation = (
            "mutation ($p: LaunchBackfillParams!) { launchPartitionBackfill(backfillParams:"
            " $p) { __typename } }"
        )
        selection = [{"path": asset.split("/")} for asset in assets]
        launched = self.ask(
            mutation, p={"assetSelection": selection, "partitionNames": list(map(str, days))}
        )
        assert launched["launchPartitionBackfill"]["__typename"] == "LaunchBackfillSuccess"

    def backfill_runs(self, count):
        """Waits until that many runs of backfills have ended."""

        def ended():
            query = "{ runsOrError { ... on Runs { results { id status tags { key } } } } }"
            runs = [
                run
                for run in self.ask(query)["runsOrError"]["results"]
                if {"key": "dagster/backfill"} in run["tags"]
                and run["status"] in ("SUCCESS", "FAILURE")
            ]
            return runs if len(runs) >= count else None

        return eventually(ended, seconds=600)

    def errors_of(self, run):
        query = """query ($id: ID!, $after: String) { logsForRun(runId: $id, afterCursor: $after) {
            ... on EventConnection { cursor hasMore events {
                ... on ExecutionStepFailureEvent { error { message } } } } } }"""
        page, errors = {"cursor": None, "hasMore": True}, []
        while page["hasMore"]:
            page = self.ask(query, id=run["id"], after=page["cursor"])["logsForRun"]
            errors += [event["error"]["message"] for event in page["events"] if event]
        return errors

    def green_days(self, asset):
        query = """query ($path: [String!]!) { assetNodeOrError(assetKey: {path: $path}) {
            ... on AssetNode { assetPartitionStatuses { ... on TimePartitionStatuses {
                ranges { startKey endKey status } } } } } }"""
        node = self.ask(query, path=asset.split("/"))["assetNodeOrError"]
        ranges = node["assetPartitionStatuses"]["ranges"]
        return [(r["startKey"], r["endKey"]) for r in ranges if r["status"] == "MATERIALIZED"]

    def days_that_pass(self, asset):
        """For each check of the asset, the ranges that its partition bar shows as passed."""
        query = """query ($path: [String!]!) { assetNodeOrError(assetKey: {path: $path}) {
            ... on AssetNode { assetChecksOrError { ... on AssetChecks { checks {
                partitionStatuses { ... on AssetCheckTimePartitionStatuses {
                    ranges { startKey endKey status } } } } } } } } }"""
        node = self.ask(query, path=asset.split("/"))["assetNodeOrError"]
        return [
            [
                (r["startKey"], r["endKey"])
                for r in check["partitionStatuses"]["ranges"]
                if r["status"] == "SUCCEEDED"
            ]
            for check in node["assetChecksOrError"]["checks"]
        ]
