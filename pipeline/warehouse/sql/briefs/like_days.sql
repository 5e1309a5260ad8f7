CREATE OR REPLACE FUNCTION hupx_store.like_days(day date, priced_days date[]) RETURNS date[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT CASE WHEN count(*) FILTER (WHERE is_alike) >= 2
                THEN array_agg(earlier ORDER BY earlier) FILTER (WHERE is_alike)
                ELSE array_agg(earlier ORDER BY earlier) END
    FROM unnest(priced_days) earlier
    CROSS JOIN LATERAL (
        SELECT (date_part('isodow', earlier) > 5) = (date_part('isodow', day) > 5)
    ) kind (is_alike)
    WHERE earlier BETWEEN day - 28 AND day - 1;
END;

COMMENT ON FUNCTION hupx_store.like_days IS
    'Of the priced days among the 28 before, the working days for a working day, and else the '
    'weekends; all of them if that gives fewer than two. NULL if there is none.';
