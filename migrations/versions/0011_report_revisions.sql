CREATE OR REPLACE FUNCTION hupx.report_revisions(auction text, delivery_day date, report text)
RETURNS TABLE (sha256 text, fetched_at timestamptz, confirmed_at timestamptz, zstd bytea)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = ''
BEGIN ATOMIC
    SELECT s.sha256, s.fetched_at, s.confirmed_at, c.zstd
    FROM hupx_store.reports k
    JOIN hupx_store.sightings s USING (report, market)
    JOIN hupx_store.contents c USING (sha256)
    WHERE (k.auction, s.delivery_day, k.report, s.outcome) = (
        report_revisions.auction, report_revisions.delivery_day, report_revisions.report, 'loaded'
    )
    ORDER BY s.id;
END;

COMMENT ON FUNCTION hupx.report_revisions IS
    'The accepted files of one report (`curves` or `blocks`), oldest first and compressed with '
    'Zstandard. Python''s `connect()` reads earlier revisions from it.';
