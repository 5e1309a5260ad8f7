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
