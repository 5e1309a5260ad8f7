CREATE OR REPLACE VIEW hupx.findings AS
SELECT auction, delivery_day, check_name, severity, detail, report
FROM hupx_store.findings
UNION ALL
SELECT k.auction, s.delivery_day,
       CASE s.outcome WHEN 'invalid' THEN 'valid_file' ELSE 'loaded_file' END, 'error',
       s.file_name || ': ' || s.detail, s.report
FROM hupx_store.latest_sightings s
JOIN hupx_store.reports k USING (report, market)
WHERE s.outcome IN ('invalid', 'archived') AND s.detail IS NOT NULL
  AND NOT EXISTS (
      SELECT FROM hupx_store.cancellations x
      WHERE (x.delivery_day, x.auction) = (s.delivery_day, k.auction)
  )
UNION ALL
SELECT auction, delivery_day, 'official_price', 'warning',
       period_label || ': the curves cross at ' || recomputed_price_eur_mwh
           || ', but the official price is ' || official_price_eur_mwh,
       'curves'
FROM hupx.reconciliation
WHERE verdict = 'mismatch'
UNION ALL
SELECT auction, delivery_day, 'sources_agree', 'warning', detail, 'prices'
FROM hupx_store.price_disputes
UNION ALL
SELECT NULL, NULL, 'loaded_file', 'error',
       s.file_name || ': ' || CASE
           WHEN q.service IS NULL
               THEN 'its import has not finished. Import it again, or run `hupx prices withdraw '
                   || left(s.sha256, 12) || '`'
           ELSE coalesce(s.detail, 'it is archived, and will be loaded with the next prices')
       END,
       s.report
FROM hupx_store.sightings s
LEFT JOIN hupx_store.price_requests q ON q.sighting_id = s.id
WHERE s.delivery_day IS NULL AND s.outcome = 'archived' AND s.withdrawn_at IS NULL
UNION ALL
SELECT NULL, NULL, 'valid_file', 'warning',
       s.file_name || ': today''s rules read it otherwise for ' || CASE count(*)
           WHEN 1 THEN to_char(min(r.delivery_day), 'YYYY-MM-DD')
           ELSE count(*) || ' of its days, first ' || to_char(min(r.delivery_day), 'YYYY-MM-DD')
       END || ' (' || (array_agg(r.objection ORDER BY r.delivery_day, r.auction))[1]
           || '). Its prices stand as they were loaded. To drop them, run `hupx prices withdraw '
           || left(s.sha256, 12) || '`',
       s.report
FROM hupx_store.price_readings r
JOIN hupx_store.sightings s ON s.id = r.sighting_id
WHERE r.objection IS NOT NULL AND s.withdrawn_at IS NULL
GROUP BY s.id
UNION ALL
SELECT NULL, NULL, 'valid_scenario', 'error', problem, NULL
FROM hupx_store.scenarios
WHERE problem IS NOT NULL
UNION ALL
SELECT NULL, NULL, 'valid_scenario', 'warning', 'scenario ' || scenario || ': ' || warning, NULL
FROM hupx_store.scenarios, unnest(warnings) warning
UNION ALL
SELECT auction, delivery_day, 'scenario_fits', 'warning',
       'scenario ' || scenario || coalesce(' is skipped: ' || skipped_because, ': ' || note), NULL
FROM hupx_store.current_scenario_days
WHERE coalesce(skipped_because, note) IS NOT NULL;

COMMENT ON VIEW hupx.findings IS 'One row per failed check. A finding goes when its cause does.';
COMMENT ON COLUMN hupx.findings.auction IS
    '`DAM`, `IDA1`, `IDA2` or `IDA3`; NULL for a whole price file or scenario file.';
COMMENT ON COLUMN hupx.findings.delivery_day IS
    'The day of delivery in Budapest; NULL for a whole price file or scenario file.';
COMMENT ON COLUMN hupx.findings.check_name IS
    'Of files: `valid_file`, `loaded_file`. Of curves: `complete_periods`, `valid_curves`, '
    '`non_negative_volumes`, `price_in_every_period`. Of blocks: `consistent_blocks`, '
    '`known_block_text`. Of prices: `official_price`, `valid_prices`, `plausible_prices`, '
    '`sources_agree`. Of scenarios: `valid_scenario`, `scenario_fits`.';
COMMENT ON COLUMN hupx.findings.severity IS
    '`error` where data is absent or out of date, else `warning`.';
COMMENT ON COLUMN hupx.findings.detail IS 'What is wrong, and where.';
COMMENT ON COLUMN hupx.findings.report IS '`curves`, `blocks` or `prices`; NULL for a scenario.';
