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
