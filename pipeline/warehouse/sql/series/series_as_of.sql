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
