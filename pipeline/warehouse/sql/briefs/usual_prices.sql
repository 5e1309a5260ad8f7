CREATE OR REPLACE FUNCTION hupx.usual_prices(auction text, day date)
RETURNS TABLE (
    auction text, delivery_day date,
    delivery_start timestamptz, delivery_end timestamptz, duration_hours float8,
    local_start timestamp, period_no integer, period_label text,
    price_eur_mwh numeric, usual_eur_mwh numeric, threshold_eur_mwh numeric, like_days date[]
)
LANGUAGE sql STABLE PARALLEL SAFE SET jit = off
BEGIN ATOMIC
    -- The threshold needs the 28 days before, and each of those its own 28.
    WITH prices AS MATERIALIZED (
        SELECT p.delivery_day, p.delivery_start, p.local_start::time AS clock,
               p.price_eur_mwh AS price, (p.price_eur_mwh * 100)::float8 AS cents
        FROM hupx.prices_quarter_hourly p
        WHERE p.auction = usual_prices.auction AND p.delivery_day BETWEEN day - 56 AND day
    ), days AS MATERIALIZED (
        SELECT day - back AS judged,
               hupx_store.like_days(day - back, ARRAY(SELECT DISTINCT delivery_day FROM prices))
                   AS like_days
        FROM generate_series(0, 28) back
    ), clocks AS (
        -- On a 25-hour day, four clock times have two prices.
        SELECT d.judged, p.clock,
               round((percentile_cont(0.5) WITHIN GROUP (ORDER BY p.cents)
                      FILTER (WHERE p.delivery_day < d.judged))::numeric) * 0.01 AS usual,
               min(p.price) FILTER (WHERE p.delivery_day = d.judged) AS low,
               max(p.price) FILTER (WHERE p.delivery_day = d.judged) AS high
        FROM days d
        CROSS JOIN unnest(d.like_days || d.judged) taken (delivery_day)
        JOIN prices p USING (delivery_day)
        GROUP BY d.judged, p.clock
    ), threshold (eur_mwh) AS MATERIALIZED (
        SELECT CASE WHEN count(largest) < 7 THEN 50.00 ELSE round(
            greatest(25, percentile_cont(0.75) WITHIN GROUP (ORDER BY largest))::numeric, 2
        ) END
        FROM (
            SELECT max(greatest(high - usual, usual - low)) FROM clocks
            WHERE judged < day GROUP BY judged
        ) deviations (largest)
    )
    SELECT usual_prices.auction, day,
           q.delivery_start, q.delivery_end, q.duration_hours, q.local_start,
           q.period_no, q.period_label,
           p.price, c.usual, threshold.eur_mwh, d.like_days
    FROM generate_series(
        hupx_store.midnight(day), hupx_store.midnight(day + 1) - interval '15 minutes', '15 minutes'
    ) start
    CROSS JOIN hupx_store.period(day, start, 15) q
    JOIN clocks c ON (c.judged, c.clock) = (day, q.local_start::time)
    JOIN days d ON d.judged = day
    CROSS JOIN threshold
    LEFT JOIN prices p ON (p.delivery_day, p.delivery_start) = (day, q.delivery_start)
    WHERE c.usual IS NOT NULL
    ORDER BY q.delivery_start;
END;

COMMENT ON FUNCTION hupx.usual_prices IS
    'One row per quarter-hour of the day that has a usual price: the median of its clock time on '
    'the `like_days`. The threshold is the deviation from it at which a brief calls a price '
    'unusual. `price_eur_mwh` is NULL until the day has one.';
