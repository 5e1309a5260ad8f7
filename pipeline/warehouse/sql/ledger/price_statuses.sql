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
