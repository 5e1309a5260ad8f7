ALTER TABLE hupx_store.sightings ADD COLUMN withdrawn_at TIMESTAMP WITH TIME ZONE;
ALTER TABLE hupx_store.installation ADD COLUMN served_auctions TEXT[] DEFAULT '{}' NOT NULL;
ALTER TABLE hupx_store.price_requests ADD COLUMN may_lose_detail BOOLEAN DEFAULT 'false' NOT NULL;

CREATE TABLE hupx_store.price_readings (
    delivery_day DATE NOT NULL,
    auction TEXT NOT NULL,
    sighting_id BIGINT NOT NULL,
    source TEXT NOT NULL,
    starts SMALLINT[] NOT NULL,
    minutes SMALLINT[] NOT NULL,
    cents INTEGER[] NOT NULL,
    volumes_mw DOUBLE PRECISION[] NOT NULL,
    left_out TEXT,
    lacks_ends BOOLEAN NOT NULL,
    objection TEXT,
    PRIMARY KEY (delivery_day, auction, sighting_id),
    FOREIGN KEY (sighting_id) REFERENCES hupx_store.sightings (id) ON DELETE CASCADE
);
CREATE INDEX price_readings_by_file ON hupx_store.price_readings (sighting_id);
CREATE INDEX price_readings_objected ON hupx_store.price_readings (sighting_id)
    WHERE objection IS NOT NULL;
COMMENT ON TABLE hupx_store.price_readings IS
    'What each price file says of each day. The official prices are a fold over these.';
COMMENT ON COLUMN hupx_store.price_readings.starts IS 'In minutes from midnight.';
COMMENT ON COLUMN hupx_store.price_readings.volumes_mw IS 'NaN where the file gives none.';

CREATE TABLE hupx_store.priced_days (
    delivery_day DATE NOT NULL,
    auction TEXT NOT NULL,
    minutes INTEGER NOT NULL,
    sighting_id BIGINT NOT NULL,
    version TEXT NOT NULL,
    PRIMARY KEY (delivery_day, auction),
    FOREIGN KEY (sighting_id) REFERENCES hupx_store.sightings (id)
);
COMMENT ON TABLE hupx_store.priced_days IS
    'How much of a day has official prices, their newest file, and a mark of their values.';

-- No price changes here. The versions are those that the stored scenarios were computed with.
INSERT INTO hupx_store.priced_days
SELECT delivery_day, auction, sum(minutes), max(sighting_id), count(*) || ' from ' || sum(sighting_id)
FROM hupx_store.official_prices
GROUP BY delivery_day, auction;

INSERT INTO hupx_store.price_requests (sighting_id, may_lose_detail)
SELECT id, true FROM hupx_store.sightings WHERE (report, outcome) = ('prices', 'loaded')
ON CONFLICT (sighting_id) DO UPDATE SET may_lose_detail = true;

-- The tables `read_prices`, `read_days` and `unread_files` say what the archived files hold; this
-- migration's .py fills them. Where a file once gave a day other prices than those, or can no
-- longer be read, the prices that it gave are its reading.
ANALYZE read_prices, read_days;
CREATE TEMPORARY TABLE misread ON COMMIT DROP AS
SELECT v.delivery_day, v.auction, v.sighting_id, min(v.source) AS source
FROM hupx_store.price_values v
LEFT JOIN read_prices r USING (delivery_day, auction, delivery_start, minutes, sighting_id, price_cents)
WHERE v.basis = 'official' AND r.sighting_id IS NULL
GROUP BY v.delivery_day, v.auction, v.sighting_id;

DELETE FROM read_prices r USING misread m
WHERE (r.delivery_day, r.auction, r.sighting_id) = (m.delivery_day, m.auction, m.sighting_id);
INSERT INTO read_prices
SELECT delivery_day, auction, delivery_start, v.minutes, sighting_id, v.price_cents,
       o.traded_volume_mw
FROM hupx_store.price_values v
JOIN misread USING (delivery_day, auction, sighting_id)
LEFT JOIN hupx_store.official_prices o USING (delivery_day, auction, delivery_start, sighting_id);

INSERT INTO hupx_store.price_readings
SELECT delivery_day, auction, sighting_id, coalesce(d.source, m.source),
       coalesce(p.starts, '{}'), coalesce(p.minutes, '{}'), coalesce(p.cents, '{}'),
       coalesce(p.volumes_mw, '{}'),
       CASE WHEN p.starts IS NULL THEN d.left_out END, false,
       CASE WHEN p.starts IS NOT NULL THEN coalesce(u.objection, d.objection, d.left_out, CASE
           WHEN d.assumes_hours AND EXISTS (
               SELECT FROM hupx_store.price_values v
               WHERE (v.delivery_day, v.auction, v.basis) = (d.delivery_day, d.auction, 'official')
                 AND v.minutes = 15 AND v.sighting_id < d.sighting_id
           ) THEN 'its rows start on the hour and have no ends, so they would replace whole hours '
                  'of quarter-hourly prices; add a column of end times'
       END) END
FROM read_days d
FULL JOIN misread m USING (delivery_day, auction, sighting_id)
LEFT JOIN unread_files u USING (sighting_id)
LEFT JOIN (SELECT sighting_id, first_day, last_day FROM hupx_store.price_requests) q
    USING (sighting_id)
LEFT JOIN (
    SELECT delivery_day, auction, sighting_id,
           array_agg((extract(epoch FROM delivery_start - hupx_store.midnight(delivery_day)) / 60)
                         ::smallint ORDER BY delivery_start) AS starts,
           array_agg(minutes ORDER BY delivery_start) AS minutes,
           array_agg(price_cents ORDER BY delivery_start) AS cents,
           array_agg(coalesce(volume_mw, 'NaN') ORDER BY delivery_start) AS volumes_mw
    FROM read_prices
    GROUP BY delivery_day, auction, sighting_id
) p USING (delivery_day, auction, sighting_id)
WHERE q.first_day IS NULL OR delivery_day BETWEEN q.first_day AND q.last_day;
ANALYZE hupx_store.price_readings, hupx_store.priced_days;

CREATE OR REPLACE FUNCTION hupx_store.statuses(
    now timestamptz, first_day date, last_day date, with_reports boolean, served text[]
)
RETURNS TABLE (
    auction text, delivery_day date, report text, status text, detail text,
    is_expected boolean, is_listed boolean, overdue_at timestamptz, sha256 text
)
LANGUAGE sql STABLE SET jit = off
BEGIN ATOMIC
    WITH reports AS (
        SELECT c.*, k.report, r.completeness, r.summary, r.sighting_id,
               -- The three IDAs share one workbook, which says nothing of those still to come.
               CASE WHEN latest.outcome = 'invalid'
                         AND (k.market = c.auction OR now >= c.results_due_at)
                    THEN latest.file_name || ': ' || coalesce(latest.detail, '') END AS refusal,
               CASE WHEN latest.outcome = 'archived' THEN latest.file_name || ': '
                        || coalesce(latest.detail, 'it is archived, but not loaded yet')
                    WHEN a.result IN ('unchanged', 'outdated')
                        THEN latest.file_name || ' holds nothing for it yet'
                    ELSE a.detail END AS progress,
               c.is_scheduled OR r.auction IS NOT NULL OR (latest.market = c.auction) IS TRUE
                   AS is_held,
               e.is_subscribed, e.is_subscribed AS is_shown,
               CASE WHEN NOT e.is_subscribed THEN 'not_subscribed' END AS excuse
        FROM hupx_store.auction_days(first_day, last_day) c
        JOIN hupx_store.reports k ON k.auction = c.auction
        LEFT JOIN hupx_store.revisions r
            ON (r.delivery_day, r.auction, r.report) = (c.delivery_day, c.auction, k.report)
        LEFT JOIN hupx_store.latest_sightings latest
            ON (latest.delivery_day, latest.report, latest.market)
             = (c.delivery_day, k.report, k.market)
        LEFT JOIN hupx_store.attempts a
            ON (a.delivery_day, a.report, a.market) = (c.delivery_day, k.report, k.market)
        CROSS JOIN LATERAL (
            SELECT k.family IN (SELECT unnest(i.expected_reports) FROM hupx_store.installation i)
                -- Somebody who has prices, and has never looked for a report, expects none.
                AND (EXISTS (SELECT FROM hupx_store.attempts WHERE report <> 'prices')
                     OR EXISTS (SELECT FROM hupx_store.sightings WHERE report <> 'prices')
                     OR NOT (EXISTS (SELECT FROM hupx_store.attempts)
                             OR EXISTS (SELECT FROM hupx_store.sightings)))
        ) e (is_subscribed)
        WHERE with_reports
    ), prices AS (
        SELECT c.*, 'prices' AS report,
               CASE WHEN p.minutes = 60 * h.hours THEN 'loaded'
                    WHEN p.minutes > 0 THEN 'partial' END AS completeness,
               t.summary, p.sighting_id,
               CASE f.check_name WHEN 'valid_prices' THEN f.detail END AS refusal,
               t.summary || coalesce('; the last ones were ' || f.detail, '') AS progress,
               c.is_scheduled OR t.is_stored AS is_held,
               t.is_served AS is_subscribed,
               t.is_stored OR t.is_gap OR (t.is_served AND c.delivery_day >= least(
                   span.first_priced, (SELECT i.automated_from FROM hupx_store.installation i)
               )) IS TRUE AS is_shown,
               CASE WHEN NOT (t.is_served OR t.is_stored OR t.is_gap) THEN 'no_price_service' END
                   AS excuse
        FROM hupx_store.auction_days(first_day, last_day) c
        LEFT JOIN hupx_store.priced_days p USING (delivery_day, auction)
        LEFT JOIN hupx_store.findings f
            ON (f.delivery_day, f.auction, f.report) = (c.delivery_day, c.auction, 'prices')
        LEFT JOIN (
            SELECT d.auction, min(d.delivery_day), max(d.delivery_day)
            FROM hupx_store.priced_days d GROUP BY d.auction
        ) span (auction, first_priced, last_priced) ON span.auction = c.auction
        CROSS JOIN LATERAL (
            SELECT CASE c.auction WHEN 'IDA3' THEN 12 ELSE extract(epoch FROM
                hupx_store.midnight(c.delivery_day + 1) - hupx_store.midnight(c.delivery_day)
            )::integer / 3600 END
        ) h (hours)
        CROSS JOIN LATERAL (
            SELECT trim_scale(coalesce(p.minutes, 0) / 60.0) || ' of ' || h.hours
                       || ' hours have an official price',
                   c.auction = ANY (served),
                   p.minutes IS NOT NULL OR (f.check_name = 'valid_prices') IS TRUE,
                   (c.delivery_day BETWEEN span.first_priced AND span.last_priced) IS TRUE
        ) t (summary, is_served, is_stored, is_gap)
        WHERE served IS NOT NULL
    )
    SELECT x.auction, x.delivery_day, x.report, s.status,
           CASE WHEN s.status IN ('loaded', 'partial', 'empty') THEN x.summary
                WHEN s.status = 'invalid' THEN x.refusal
                WHEN s.status IN ('waiting', 'missing') THEN x.progress END,
           x.is_held AND x.is_subscribed, x.is_held AND x.is_shown, x.overdue_at, stored.sha256
    FROM (SELECT * FROM reports UNION ALL SELECT * FROM prices) x
    LEFT JOIN hupx_store.sightings stored ON stored.id = x.sighting_id
    CROSS JOIN LATERAL (
        SELECT CASE
            WHEN x.completeness = 'loaded' THEN 'loaded'
            WHEN x.is_cancelled THEN 'cancelled'
            WHEN x.completeness = 'partial' THEN 'partial'
            WHEN NOT x.is_held THEN 'not_held'
            WHEN x.excuse IS NOT NULL THEN x.excuse
            WHEN x.refusal IS NOT NULL THEN 'invalid'
            WHEN stored.confirmed_at >= x.results_due_at THEN 'empty'
            WHEN now < x.results_due_at THEN 'not_due'
            WHEN now < x.overdue_at THEN 'waiting'
            ELSE 'missing'
        END
    ) s (status);
END;

COMMENT ON FUNCTION hupx_store.statuses IS
    'The status of every report of these days, expected or not, with the clock at `now`. Given the '
    'auctions that have a price service, even none, also that of their official prices.';

CREATE OR REPLACE FUNCTION hupx.coverage_at(
    now timestamptz, first_day date DEFAULT NULL, last_day date DEFAULT NULL
)
RETURNS TABLE (auction text, delivery_day date, report text, status text, detail text)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = '' SET jit = off
BEGIN ATOMIC
    SELECT s.auction, s.delivery_day, s.report, s.status, s.detail
    FROM hupx_store.statuses(
        now,
        coalesce(first_day, (SELECT f.delivery_day FROM hupx_store.first_day f)),
        coalesce(last_day, (now AT TIME ZONE 'Europe/Budapest')::date + 1),
        true, NULL
    ) s
    WHERE s.is_listed;
END;

COMMENT ON FUNCTION hupx.coverage_at IS
    'The rows of `coverage` with the clock at `now`, judged by what is stored today. The two '
    'optional days replace its range.';

CREATE OR REPLACE FUNCTION hupx_store.price_statuses()
RETURNS TABLE (auction text, delivery_day date, status text, detail text)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = '' SET jit = off
BEGIN ATOMIC
    SELECT s.auction, s.delivery_day, s.status, s.detail
    FROM hupx_store.installation i
    CROSS JOIN hupx_store.statuses(
        now(),
        least(i.automated_from, (SELECT min(r.delivery_day) FROM hupx_store.price_readings r)),
        greatest(
            (now() AT TIME ZONE 'Europe/Budapest')::date + 1,
            (SELECT max(r.delivery_day) FROM hupx_store.price_readings r)
        ),
        false, i.served_auctions
    ) s
    WHERE s.is_listed;
END;

COMMENT ON FUNCTION hupx_store.price_statuses IS
    'The rows of `price_coverage`, read with the owner''s rights.';

CREATE OR REPLACE VIEW hupx.price_coverage AS
SELECT auction, delivery_day, status, detail FROM hupx_store.price_statuses();

COMMENT ON VIEW hupx.price_coverage IS
    'One row per auction and day on which official prices are stored, refused or expected. They '
    'are expected between an auction''s stored days, and up to tomorrow if it has a price service.';
COMMENT ON COLUMN hupx.price_coverage.status IS
    '`loaded`; `partial` (some periods have no official price); `invalid` (a file''s day was left '
    'out); `not_due`; `waiting` for two hours after they are due; then `missing`; `cancelled`.';
COMMENT ON COLUMN hupx.price_coverage.detail IS
    'How many hours have an official price, or why the day was left out.';

CREATE OR REPLACE VIEW hupx.files AS
SELECT s.report, nullif(s.market, 'IDA') AS auction, s.delivery_day, s.file_name, s.sha256,
       c.size_bytes, s.origin, s.source_modified_at, s.fetched_at,
       CASE WHEN s.withdrawn_at IS NULL THEN s.outcome ELSE 'withdrawn' END AS outcome, s.detail,
       s.id IN (SELECT sighting_id FROM hupx_store.revisions WHERE completeness <> 'empty')
           OR s.id IN (SELECT DISTINCT sighting_id FROM hupx_store.official_prices) AS is_current
FROM hupx_store.sightings s
JOIN hupx_store.contents c USING (sha256);

COMMENT ON VIEW hupx.files IS
    'One row per sighting of a file with changed contents. Each is in the archive, invalid ones '
    'too.';
COMMENT ON COLUMN hupx.files.report IS '`curves`, `blocks` or `prices`.';
COMMENT ON COLUMN hupx.files.auction IS
    'The file''s auction; NULL for the IDA workbook and for price files.';
COMMENT ON COLUMN hupx.files.delivery_day IS
    'The day of delivery in Budapest; NULL for price files.';
COMMENT ON COLUMN hupx.files.file_name IS 'Its name at the source.';
COMMENT ON COLUMN hupx.files.sha256 IS 'The hash of its bytes, in hexadecimal.';
COMMENT ON COLUMN hupx.files.size_bytes IS 'Its size before compression.';
COMMENT ON COLUMN hupx.files.origin IS 'Its path or URL, without credentials.';
COMMENT ON COLUMN hupx.files.source_modified_at IS 'The time that the source gave it, if any.';
COMMENT ON COLUMN hupx.files.fetched_at IS 'When it was fetched.';
COMMENT ON COLUMN hupx.files.outcome IS
    '`loaded` or `invalid`; `archived` until its rows have been derived; `withdrawn` after '
    '`hupx prices withdraw`.';
COMMENT ON COLUMN hupx.files.detail IS 'Why it is invalid, or why loading it has failed.';
COMMENT ON COLUMN hupx.files.is_current IS 'Whether some of today''s rows come from it.';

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
       s.file_name || ': today''s rules would not take ' || CASE count(*)
           WHEN 1 THEN 'its prices of ' || to_char(min(r.delivery_day), 'YYYY-MM-DD')
           ELSE count(*) || ' of its days, from ' || to_char(min(r.delivery_day), 'YYYY-MM-DD')
       END || ' (' || (array_agg(r.objection ORDER BY r.delivery_day, r.auction))[1]
           || '). They stand until you run `hupx prices withdraw ' || left(s.sha256, 12) || '`',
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

CREATE OR REPLACE VIEW hupx_store.price_versions AS
SELECT delivery_day, auction, version FROM hupx_store.priced_days;

COMMENT ON VIEW hupx_store.price_versions IS
    'A text that changes whenever one of an auction''s official prices does.';

-- Describes the columns that mean the same everywhere, unless a view has its own words for one.
DO $$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format('COMMENT ON COLUMN hupx.%I.%I IS %L', c.relname, a.attname, shared.meaning)
        FROM (VALUES
            ('auction', '`DAM`, `IDA1`, `IDA2` or `IDA3`.'),
            ('delivery_day', 'The day of delivery in Budapest. Filter on it for fast answers.'),
            ('delivery_start', 'When delivery begins.'),
            ('delivery_end', 'When delivery ends; that instant is not included.'),
            ('duration_hours', 'The length in hours: 0.25 or 1.'),
            ('local_start',
             'The start on Budapest''s wall clock, without a zone. Not unique on a 25-hour day.'),
            ('period_no', 'Counts from 1 at midnight, so IDA3 usually starts at 49.'),
            ('period_label',
             'By the clock: `13Q2`, or `13` for an hour. `B` marks the repeated hour: `02Q1B`.'),
            ('side', '`demand` or `supply`.'),
            ('block_no', 'The block''s place in its sheet, from 1. A revision may change it.'),
            ('scenario', 'The name of the order file, without its ending.')
        ) shared (name, meaning)
        JOIN pg_attribute a ON a.attname = shared.name
        JOIN pg_class c ON c.oid = a.attrelid
        WHERE c.relnamespace = 'hupx'::regnamespace AND pg_has_role(c.relowner, 'USAGE')
          AND col_description(c.oid, a.attnum) IS NULL
    LOOP
        EXECUTE statement;
    END LOOP;
END
$$;

DROP FUNCTION hupx_store.report_states;
