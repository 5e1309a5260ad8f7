ALTER TABLE hupx_store.price_requests ADD COLUMN is_forced boolean NOT NULL DEFAULT false;
ALTER TABLE hupx_store.price_readings ADD COLUMN doubt text;
ALTER TABLE hupx_store.sightings ADD COLUMN is_superseded boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN hupx_store.sightings.is_superseded IS
    'It is withdrawn, and `restore` no longer brings it back.';

-- The same bytes came again after its withdrawal, and were withdrawn in their turn.
UPDATE hupx_store.sightings s SET is_superseded = true
FROM hupx_store.sightings later
WHERE later.sha256 = s.sha256 AND later.report = 'prices'
  AND later.fetched_at > s.withdrawn_at AND later.withdrawn_at IS NOT NULL;

-- A like import has applied a newer reading of the same bytes, and left out none of its days.
UPDATE hupx_store.sightings s SET is_superseded = true
FROM hupx_store.sightings later
JOIN hupx_store.price_requests q ON q.sighting_id = later.id
WHERE s.withdrawn_at IS NOT NULL
  AND later.sha256 = s.sha256 AND later.id > s.id AND later.outcome = 'loaded'
  AND q.service IS NULL
  AND q.auction IS NOT DISTINCT FROM
      (SELECT auction FROM hupx_store.price_requests WHERE sighting_id = s.id)
  AND EXISTS (
      SELECT FROM hupx_store.price_readings WHERE sighting_id = s.id AND objection IS NOT NULL
  )
  AND NOT EXISTS (
      SELECT FROM hupx_store.price_readings n
      LEFT JOIN hupx_store.price_readings o
          ON (o.delivery_day, o.auction, o.sighting_id) = (n.delivery_day, n.auction, s.id)
      WHERE n.sighting_id = later.id
        AND (n.objection IS NOT NULL OR (n.left_out IS NOT NULL AND cardinality(o.cents) > 0))
  );

-- Where no official value was seen by the end of its day, only the one in use counts as known.
WITH revised AS (
    SELECT v.*, tstzrange(delivery_start, delivery_start + make_interval(mins => minutes)) AS span
    FROM hupx_store.price_values v
    WHERE basis = 'official' AND (delivery_day, auction) IN (
        SELECT delivery_day, auction FROM hupx_store.price_values
        WHERE replaced_at IS NOT NULL AND basis = 'official'
    )
), backdated AS (
    SELECT v.delivery_day, v.auction, v.span, c.results_due_at
    FROM revised v
    JOIN hupx_store.calendar(
        (SELECT min(delivery_day) FROM revised), (SELECT max(delivery_day) FROM revised)
    ) c USING (delivery_day, auction)
    WHERE v.replaced_at IS NULL AND NOT EXISTS (
        SELECT FROM revised o
        WHERE (o.delivery_day, o.auction) = (v.delivery_day, v.auction) AND o.span && v.span
          AND o.fetched_at < hupx_store.midnight(o.delivery_day + 1)
    )
), known AS (
    SELECT DISTINCT v.delivery_day, v.auction, v.delivery_start, v.sighting_id,
           CASE WHEN b.span IS NULL THEN v.fetched_at
                ELSE coalesce(v.replaced_at, b.results_due_at) END AS known_at
    FROM revised v
    LEFT JOIN backdated b
        ON (b.delivery_day, b.auction) = (v.delivery_day, v.auction) AND b.span && v.span
)
UPDATE hupx_store.price_values v SET known_at = k.known_at
FROM known k
WHERE (k.delivery_day, k.auction, k.delivery_start, k.sighting_id)
    = (v.delivery_day, v.auction, v.delivery_start, v.sighting_id)
  AND k.known_at <> v.known_at;

CREATE OR REPLACE VIEW hupx_store.price_disputes AS
SELECT a.delivery_day, a.auction,
       a.service || ' gives another price than the one in use for ' || count(*)
           || ' of its periods, first ' || (array_agg(
               p.period_label || ': ' || a.price_cents * 0.01 || ' against '
                   || o.price_cents * 0.01 || ' from ' || o.source
               ORDER BY a.delivery_start
           ))[1] AS detail
FROM hupx_store.price_answers a
JOIN hupx_store.official_prices o USING (delivery_day, auction, delivery_start)
CROSS JOIN hupx_store.period(a.delivery_day, a.delivery_start, a.minutes) p
WHERE a.price_cents <> o.price_cents
  -- An hour that is the mean of the quarter-hours in use does not contradict them.
  AND (a.minutes <= o.minutes OR NOT (
      SELECT count(*) = 4 AND abs(avg(q.price_cents) - a.price_cents) <= 1
      FROM hupx_store.official_prices q
      WHERE (q.delivery_day, q.auction) = (a.delivery_day, a.auction)
        AND hupx_store.hour_of(q.delivery_start) = hupx_store.hour_of(a.delivery_start)
  ))
GROUP BY a.delivery_day, a.auction, a.service;

COMMENT ON VIEW hupx_store.price_disputes IS
    'The days on which a service''s last answer differs from the official prices in use.';
CREATE OR REPLACE VIEW hupx.price_history AS
SELECT v.auction, v.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       v.price_cents * 0.01 AS price_eur_mwh, v.basis, v.source, v.fetched_at, v.known_at,
       v.replaced_at IS NULL AND (v.basis = 'official' OR NOT EXISTS (
           SELECT FROM hupx_store.official_prices o
           WHERE o.auction = v.auction
             AND o.delivery_start > v.delivery_start - interval '1 hour'
             AND o.delivery_start < p.delivery_end
             AND o.delivery_start + make_interval(mins => o.minutes) > v.delivery_start
       )) AS is_current,
       v.replaced_at
FROM hupx_store.price_values v
CROSS JOIN hupx_store.period(v.delivery_day, v.delivery_start, v.minutes) p;

COMMENT ON VIEW hupx.price_history IS
    'One row for each value that a period''s price has had, official or recomputed.';
COMMENT ON COLUMN hupx.price_history.price_eur_mwh IS 'The value in EUR/MWh.';
COMMENT ON COLUMN hupx.price_history.basis IS 'As in `prices`.';
COMMENT ON COLUMN hupx.price_history.source IS 'As in `prices`; NULL if recomputed.';
COMMENT ON COLUMN hupx.price_history.fetched_at IS 'When the file that gave it was fetched.';
COMMENT ON COLUMN hupx.price_history.known_at IS
    'The same, except for a backfill. Where no official value was fetched by the end of the '
    'delivery day, the one in use counts as known at `results_due_at`, and the others never: '
    'theirs equals `replaced_at`. A first recomputed value fetched that late is backdated too.';
COMMENT ON COLUMN hupx.price_history.is_current IS 'Whether it is the value that `prices` shows.';
COMMENT ON COLUMN hupx.price_history.replaced_at IS
    'When a later file replaced it with another value of its kind, official or recomputed.';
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
