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
