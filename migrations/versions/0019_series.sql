CREATE TABLE hupx_store.series_readings (
    name text NOT NULL,
    delivery_day date NOT NULL,
    sighting_id bigint NOT NULL REFERENCES hupx_store.sightings (id),
    unit text NOT NULL,
    amounts float8[] NOT NULL,
    minutes smallint[] NOT NULL,
    deadlines smallint[],
    stated_at timestamptz,
    is_fetched boolean NOT NULL,
    PRIMARY KEY (delivery_day, name, sighting_id)
);
CREATE INDEX series_readings_by_file ON hupx_store.series_readings (sighting_id);
CREATE INDEX series_readings_by_name ON hupx_store.series_readings (name, delivery_day);
COMMENT ON TABLE hupx_store.series_readings IS
    'What each file says of each day of a series. Rows are only ever added.';
COMMENT ON COLUMN hupx_store.series_readings.amounts IS 'By quarter-hour; NULL in a gap.';
COMMENT ON COLUMN hupx_store.series_readings.deadlines IS
    'For a backfill, in minutes from midnight.';
COMMENT ON COLUMN hupx_store.series_readings.stated_at IS
    'When the user says that the values were known.';

CREATE TABLE hupx_store.series_looks (
    name text NOT NULL,
    delivery_day date NOT NULL,
    looked_at timestamptz NOT NULL,
    PRIMARY KEY (name, delivery_day)
);
COMMENT ON TABLE hupx_store.series_looks IS
    'When ENTSO-E last gave a definite answer for a day of a fundamental.';

CREATE OR REPLACE FUNCTION hupx_store.filled(newer float8[], older float8[]) RETURNS float8[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN array_position(newer, NULL) IS NULL THEN newer ELSE ARRAY(
    SELECT coalesce(n, o) FROM unnest(newer, older) WITH ORDINALITY q (n, o, at) ORDER BY at
) END;

COMMENT ON FUNCTION hupx_store.filled IS 'The newer array, with the older one''s values in its gaps.';
CREATE OR REPLACE AGGREGATE hupx_store.first_values(float8[]) (
    SFUNC = hupx_store.filled, STYPE = float8[], PARALLEL = SAFE
);

COMMENT ON AGGREGATE hupx_store.first_values(float8[]) IS
    'At each place, the first value that any of the arrays has.';
CREATE OR REPLACE VIEW hupx_store.series_amounts AS
SELECT r.name, r.delivery_day, min(r.unit) AS unit,
       hupx_store.first_values(r.amounts ORDER BY r.sighting_id DESC) AS amounts
FROM hupx_store.series_readings r
JOIN hupx_store.sightings s ON s.id = r.sighting_id
WHERE s.withdrawn_at IS NULL
GROUP BY r.delivery_day, r.name;

COMMENT ON VIEW hupx_store.series_amounts IS 'The value that counts in each quarter-hour of a day.';
CREATE OR REPLACE VIEW hupx.series_days AS
SELECT r.name, r.unit, r.delivery_day
FROM hupx_store.series_readings r
WHERE r.sighting_id = (
    SELECT max(s.id)
    FROM hupx_store.series_readings o
    JOIN hupx_store.sightings s ON s.id = o.sighting_id
    WHERE o.name = r.name AND o.delivery_day = r.delivery_day AND s.withdrawn_at IS NULL
);

COMMENT ON VIEW hupx.series_days IS 'One row for each series and day that has any value.';
COMMENT ON COLUMN hupx.series_days.name IS 'As in `series`.';
COMMENT ON COLUMN hupx.series_days.unit IS 'As in `series`.';
CREATE OR REPLACE VIEW hupx.fundamentals AS
SELECT d.delivery_day, p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       q.load_forecast_mw, q.solar_forecast_mw, q.wind_forecast_mw,
       round((q.load_forecast_mw - q.solar_forecast_mw - q.wind_forecast_mw) * 1e6) / 1e6
           AS residual_load_forecast_mw,
       q.load_mw, q.solar_mw, q.wind_mw, q.net_position_mw
FROM (
    SELECT delivery_day,
           max(amounts) FILTER (WHERE name = 'load_forecast') AS load_forecast,
           max(amounts) FILTER (WHERE name = 'solar_forecast') AS solar_forecast,
           max(amounts) FILTER (WHERE name = 'wind_forecast') AS wind_forecast,
           max(amounts) FILTER (WHERE name = 'load') AS load,
           max(amounts) FILTER (WHERE name = 'solar') AS solar,
           max(amounts) FILTER (WHERE name = 'wind') AS wind,
           max(amounts) FILTER (WHERE name = 'net_position') AS net_position
    FROM hupx_store.series_amounts
    WHERE name IN ('load_forecast', 'solar_forecast', 'wind_forecast', 'load', 'solar', 'wind',
                   'net_position')
    GROUP BY delivery_day
) d
CROSS JOIN unnest(
    d.load_forecast, d.solar_forecast, d.wind_forecast, d.load, d.solar, d.wind, d.net_position
) WITH ORDINALITY q (
    load_forecast_mw, solar_forecast_mw, wind_forecast_mw, load_mw, solar_mw, wind_mw,
    net_position_mw, no
)
CROSS JOIN hupx_store.period(
    d.delivery_day, hupx_store.midnight(d.delivery_day) + (q.no - 1) * interval '15 minutes', 15
) p;

COMMENT ON VIEW hupx.fundamentals IS
    'One row for each quarter-hour of a day that has any of these series, with their latest '
    'values. An hourly value holds for its four quarter-hours. For a backtest, use `series_as_of`.';
COMMENT ON COLUMN hupx.fundamentals.load_forecast_mw IS 'The day-ahead forecast of total load.';
COMMENT ON COLUMN hupx.fundamentals.solar_forecast_mw IS
    'The day-ahead forecast of solar generation, which is due only after the DAM''s gate.';
COMMENT ON COLUMN hupx.fundamentals.wind_forecast_mw IS 'Likewise of wind generation.';
COMMENT ON COLUMN hupx.fundamentals.residual_load_forecast_mw IS
    'The forecast of load less those of solar and wind; NULL unless all three are known.';
COMMENT ON COLUMN hupx.fundamentals.load_mw IS 'Actual total load.';
COMMENT ON COLUMN hupx.fundamentals.solar_mw IS 'Actual solar generation.';
COMMENT ON COLUMN hupx.fundamentals.wind_mw IS 'Actual wind generation.';
COMMENT ON COLUMN hupx.fundamentals.net_position_mw IS
    'The zone''s net position in the DAM. Exports are positive. It need not equal the one inside '
    'the curves.';
CREATE OR REPLACE VIEW hupx.series_history AS
SELECT r.name, r.unit, r.delivery_day,
       hupx_store.midnight(r.delivery_day) + (q.no - 1) * interval '15 minutes' AS delivery_start,
       q.value, q.minutes, r.sighting_id AS file_no, s.fetched_at,
       least(s.fetched_at, r.stated_at, CASE row_number() OVER earlier
           WHEN 1 THEN hupx_store.midnight(r.delivery_day) + make_interval(mins => q.deadline)
       END) AS known_at
FROM hupx_store.series_readings r
JOIN hupx_store.sightings s ON s.id = r.sighting_id
CROSS JOIN unnest(r.amounts, r.minutes, r.deadlines)
    WITH ORDINALITY q (value, minutes, deadline, no)
WHERE s.withdrawn_at IS NULL AND q.value IS NOT NULL
WINDOW earlier AS (PARTITION BY r.name, r.delivery_day, q.no ORDER BY r.sighting_id);

COMMENT ON VIEW hupx.series_history IS
    'One row for each quarter-hour of a series and each file that gives it a value. Withdrawn '
    'files are left out.';
COMMENT ON COLUMN hupx.series_history.name IS 'As in `series`.';
COMMENT ON COLUMN hupx.series_history.unit IS 'As in `series`.';
COMMENT ON COLUMN hupx.series_history.value IS 'As in `series`.';
COMMENT ON COLUMN hupx.series_history.minutes IS 'The length of its period in the file: 15 or 60.';
COMMENT ON COLUMN hupx.series_history.file_no IS 'Of two values, the one with the higher counts.';
COMMENT ON COLUMN hupx.series_history.fetched_at IS 'When the file was fetched or imported.';
COMMENT ON COLUMN hupx.series_history.known_at IS
    'The same, or else the time of `--known`, or a backfilled fundamental''s legal deadline.';
CREATE OR REPLACE FUNCTION hupx.series_as_of(at timestamptz)
RETURNS TABLE (
    name text, unit text, delivery_day date,
    delivery_start timestamptz, delivery_end timestamptz, duration_hours float8,
    local_start timestamp, period_no integer, period_label text,
    value float8, known_at timestamptz
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT d.name, d.unit, d.delivery_day,
           p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
           p.period_no, p.period_label, v.value, v.known_at
    -- A day at a time, so that a join on the day is as fast as a filter on it.
    FROM hupx.series_days d
    CROSS JOIN LATERAL (
        WITH known AS (
            -- A file that only repeats a value does not make it newer.
            SELECT h.*, first_value(h.minutes) OVER later AS latest_minutes,
                   min(h.value) OVER later = max(h.value) OVER later AS still_holds
            FROM hupx.series_history h
            WHERE h.name = d.name AND h.delivery_day = d.delivery_day AND h.known_at <= at
            WINDOW later AS (PARTITION BY h.delivery_start ORDER BY h.file_no DESC)
        ), quarters AS (
            -- An hour stays one, unless a later file has replaced a part of it.
            SELECT k.delivery_start, min(k.value) AS value,
                   min(k.known_at) AS known_at,
                   CASE count(*) OVER hour WHEN 4 THEN min(k.latest_minutes) ELSE 15 END AS minutes
            FROM known k
            WHERE k.still_holds
            GROUP BY k.delivery_start
            WINDOW hour AS (PARTITION BY hupx_store.hour_of(k.delivery_start), max(k.file_no))
        )
        SELECT min(q.delivery_start) AS start, min(q.minutes) AS minutes,
               min(q.value) AS value, max(q.known_at) AS known_at
        FROM quarters q
        GROUP BY CASE q.minutes WHEN 60 THEN hupx_store.hour_of(q.delivery_start)
                                ELSE q.delivery_start END
    ) v
    CROSS JOIN hupx_store.period(d.delivery_day, v.start, v.minutes) p;
END;

COMMENT ON FUNCTION hupx.series_as_of IS
    'The rows of `series` as they were known at that time. Filter it on `delivery_day` for fast '
    'answers.';
CREATE OR REPLACE VIEW hupx.series AS
SELECT name, unit, delivery_day, delivery_start, delivery_end, duration_hours, local_start,
       period_no, period_label, value, known_at
FROM hupx.series_as_of('infinity');

COMMENT ON VIEW hupx.series IS
    'One row for each series and period, with the latest file''s value. A gap has no row.';
COMMENT ON COLUMN hupx.series.name IS 'One of the seven in `fundamentals`, or your own.';
COMMENT ON COLUMN hupx.series.unit IS '`MW` or `EUR/MWh`. A name has one.';
COMMENT ON COLUMN hupx.series.value IS 'The mean over the period, in that unit.';
COMMENT ON COLUMN hupx.series.known_at IS 'Since when it has had this value; see `series_history`.';
CREATE OR REPLACE VIEW hupx.files AS
SELECT s.report, nullif(s.market, 'IDA') AS auction, s.delivery_day, s.file_name, s.sha256,
       c.size_bytes, s.origin, s.source_modified_at, s.fetched_at,
       CASE WHEN s.withdrawn_at IS NULL THEN s.outcome ELSE 'withdrawn' END AS outcome, s.detail,
       s.id IN (SELECT sighting_id FROM hupx_store.revisions WHERE completeness <> 'empty')
           OR s.id IN (SELECT DISTINCT sighting_id FROM hupx_store.official_prices)
           OR s.report = 'series' AND s.withdrawn_at IS NULL AND EXISTS (
               SELECT FROM hupx_store.series_readings r, generate_subscripts(r.amounts, 1) n
               WHERE r.sighting_id = s.id AND r.amounts[n] IS NOT NULL AND NOT EXISTS (
                   SELECT FROM hupx_store.series_readings l
                   JOIN hupx_store.sightings later ON later.id = l.sighting_id
                   WHERE (l.name, l.delivery_day) = (r.name, r.delivery_day) AND later.id > s.id
                     AND later.withdrawn_at IS NULL AND l.amounts[n] IS NOT NULL
               )
           ) AS is_current
FROM hupx_store.sightings s
JOIN hupx_store.contents c USING (sha256);

COMMENT ON VIEW hupx.files IS
    'One row per sighting of a file with changed contents. Each is in the archive, invalid ones '
    'too.';
COMMENT ON COLUMN hupx.files.report IS '`curves`, `blocks`, `prices` or `series`.';
COMMENT ON COLUMN hupx.files.auction IS
    'The file''s auction; NULL for the IDA workbook, prices and series.';
COMMENT ON COLUMN hupx.files.delivery_day IS
    'The day of delivery in Budapest; NULL for prices and series.';
COMMENT ON COLUMN hupx.files.file_name IS 'Its name at the source.';
COMMENT ON COLUMN hupx.files.sha256 IS 'The hash of its bytes, in hexadecimal.';
COMMENT ON COLUMN hupx.files.size_bytes IS 'Its size before compression.';
COMMENT ON COLUMN hupx.files.origin IS 'Its path or URL, without credentials.';
COMMENT ON COLUMN hupx.files.source_modified_at IS 'The time that the source gave it, if any.';
COMMENT ON COLUMN hupx.files.fetched_at IS 'When it was fetched.';
COMMENT ON COLUMN hupx.files.outcome IS
    '`loaded` or `invalid`; `archived` until its rows have been derived; `withdrawn` after '
    '`hupx prices withdraw` or `hupx series withdraw`.';
COMMENT ON COLUMN hupx.files.detail IS 'Why it is invalid, or why loading it has failed.';
COMMENT ON COLUMN hupx.files.is_current IS 'Whether some of today''s rows come from it.';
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
            SELECT k.family IN (
                    -- Until the automation has run, a command's own HUPX_REPORTS decides.
                    SELECT unnest(CASE
                        WHEN i.automated_from IS NULL AND current_setting('hupx.reports', true) <> ''
                        THEN string_to_array(current_setting('hupx.reports', true), ',')
                        ELSE i.expected_reports
                    END)
                    FROM hupx_store.installation i
                )
                -- Somebody with prices or series, who never looked for a report, expects none.
                AND (EXISTS (SELECT FROM hupx_store.attempts WHERE report <> 'prices')
                     OR EXISTS (SELECT FROM hupx_store.sightings WHERE delivery_day IS NOT NULL)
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
